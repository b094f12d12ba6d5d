import { unicodeEscape } from '../common/json';
import { quoted } from '../common/nearest';
import { type CaseResult, type EvalReport, FAILED, type MessageResult } from './report';

const MOST_LISTED = 30;

/** Text from a user or a model can neither command the terminal nor pass for a line of the report. */
export const printable = (line: string) =>
  line.replace(/[\p{Cc}\p{Cs}\u2028-\u202e\u2066-\u2069\ufffe\uffff]/gu, unicodeEscape);

const percent = (share: number | null) => (share === null ? '-' : `${(share * 100).toFixed(1)}%`);
const counted = (counts: Record<string, number>) =>
  Object.entries(counts).map(([name, count]) => (count > 1 ? `${name} (${count} times)` : name));

function table(rows: string[][]): string[] {
  const widthOf = (column: number) => Math.max(...rows.map((row) => row[column]?.length ?? 0));
  return rows.map((row) =>
    row
      .map((cell, column) => (column ? cell.padStart(widthOf(column)) : cell.padEnd(widthOf(column))))
      .join('  '),
  );
}

function listed(title: string, lines: string[]): string[] {
  if (lines.length === 0) return [];
  const more =
    lines.length > MOST_LISTED ? [`and ${lines.length - MOST_LISTED} more, which --json lists`] : [];
  return [title, ...[...lines.slice(0, MOST_LISTED), ...more].map((line) => `  ${line}`)];
}

export const notRunLines = ({ tools_not_run }: CaseResult) =>
  tools_not_run.map((name) => `${name} was not run: it is not repeatable, and no result is given`);

function scenarioLines({ scenarios }: EvalReport): string[] {
  if (scenarios.length === 0) return [];
  return [
    ...scenarios.flatMap((one) => [
      `${one.passed ? 'pass' : 'FAIL'}  ${one.source}`,
      ...[...one.problems, ...notRunLines(one)].map((line) => `      ${line}`),
    ]),
    `Scenarios: ${scenarios.filter(({ passed }) => passed).length} of ${scenarios.length} passed`,
  ];
}

function routingSections({ total, correct, accuracy, interval, agents, confusion }: EvalReport): string[][] {
  if (!interval) return [];
  const rows = Object.entries(confusion).map(([key, row]) => [key, new Map(Object.entries(row))] as const);
  const columns = [...Object.keys(agents), ...(rows.some(([, row]) => row.has(FAILED)) ? [FAILED] : [])];
  return [
    [
      `Accuracy: ${percent(accuracy)}, ${correct} of ${total} (95% interval: ${interval.map(percent).join(' to ')})`,
    ],
    table([
      ['agent', 'expected', 'precision', 'recall'],
      ...Object.entries(agents).map(([key, one]) => [
        key,
        String(one.expected),
        percent(one.precision),
        percent(one.recall),
      ]),
    ]),
    table([
      ['expected \\ actual', ...columns],
      ...rows.map(([key, row]) => [key, ...columns.map((column) => String(row.get(column) ?? 0))]),
    ]),
  ];
}

function caseLine(one: CaseResult | MessageResult): string {
  const what = 'text' in one ? ` ${quoted(one.text)}: expected ${one.expected}, got` : '';
  return `${one.source}:${what} ${counted(one.outcomes).join(', ')}`;
}

export function verdictOf({ passed, accuracy, min_accuracy }: EvalReport): string {
  if (passed) return 'Passed.';
  const isTooLow = accuracy !== null && min_accuracy !== null && accuracy < min_accuracy;
  return isTooLow
    ? `Failed: the accuracy of ${percent(accuracy)} is below ${percent(min_accuracy)}.`
    : 'Failed.';
}

export function toText(report: EvalReport): string {
  const { misses, unsteady, failed_turns, bounces, tools_not_run, tokens, seconds } = report;
  const failures = misses.flatMap(({ source, problems, failed_turns }) =>
    failed_turns > 0 ? `${source}: ${problems.join('; ')}` : [],
  );
  const bounced = Object.values(bounces).reduce((sum, count) => sum + count, 0);
  const sections = [
    scenarioLines(report),
    ...routingSections(report),
    listed('Misses', misses.map(caseLine)),
    listed('Messages whose turn failed', failures),
    listed('Unsteady', unsteady.map(caseLine)),
    listed('Bounces straight back', counted(bounces)),
    listed('Tools that were not run, and had no given result', counted(tools_not_run)),
    [
      `Failed turns: ${failed_turns}. Bounces: ${bounced}. Tokens: ${tokens.input} in, ${tokens.output} out. Time: ${seconds.toFixed(1)} s.`,
      verdictOf(report),
    ],
  ];
  return sections
    .filter((lines) => lines.length > 0)
    .map((lines) => `${lines.map(printable).join('\n')}\n`)
    .join('\n');
}
