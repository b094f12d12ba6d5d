import { existsSync } from 'node:fs';
import { join } from 'node:path';
import {
  type Document,
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  LineCounter,
  parseDocument,
  visit,
} from 'yaml';
import { messageOf } from '../common/errors';
import { reportSyntax, warnOfPasted } from './pasted-yaml';
import type { Key, Place, Problems } from './problems';
import { warnOfMisnamed } from './stray-files';
import { readTextFile, shownPath } from './text-file';

export type Environment = Readonly<Record<string, string | undefined>>;

interface YamlFile {
  /** `{}` for a file with nothing in it. */
  value: unknown;
  place: Place;
}

const PLACEHOLDER = /\$(\$?)\{([A-Za-z_]\w*)(?::-([^}]*))?\}/g;

/** `<folder>/<stem>.yaml` or `.yml`, if there is one. */
export function findYamlFile(folder: string, stem: string, problems: Problems): string | undefined {
  const [file, twin] = ['yaml', 'yml'].map((ending) => join(folder, `${stem}.${ending}`)).filter(existsSync);
  if (file && twin) problems.add(shownPath(twin), `${stem}.yaml is there too; keep one of the two`);
  if (!file) warnOfMisnamed(folder, stem, problems);
  return file;
}

/** Parses a file and fills in `${NAME}`, if there is an environment. Gives nothing if it cannot be read or parsed. */
export function readYamlFile(
  file: string,
  environment: Environment | null,
  problems: Problems,
): YamlFile | undefined {
  const text = readTextFile(file, problems);
  if (text === undefined) return undefined;
  const lineCounter = new LineCounter();
  const lineAt = (offset: number) => lineCounter.linePos(offset).line || 1;
  const report = (offset: number, message: string) =>
    problems.add(`${shownPath(file)}:${lineAt(offset)}`, message);

  const document = parseDocument(text, { lineCounter, merge: true, prettyErrors: false, stringKeys: true });
  // One slip in YAML brings a train of errors; the first names the cause.
  const [error] = [...document.errors, ...document.warnings];
  reportSyntax(text, error, report);
  if (error) return undefined;
  warnOfPasted(document, (offset, message) => problems.warn(`${shownPath(file)}:${lineAt(offset)}`, message));
  if (environment) fillPlaceholders(document, environment, report);
  try {
    const place = problems.in(shownPath(file), (path, within) =>
      lineAt(offsetOf(document, text, path, within)),
    );
    return { value: (document.toJS() as unknown) ?? {}, place };
  } catch (error) {
    report(0, `invalid YAML: ${messageOf(error)}`);
    return undefined;
  }
}

/** After parsing, so that a variable's value can never change the structure of the file. */
function fillPlaceholders(
  document: Document,
  environment: Environment,
  report: (offset: number, message: string) => void,
): void {
  visit(document, {
    Scalar(role, node) {
      if (role === 'key' || typeof node.value !== 'string' || !node.value.includes('${')) return;
      const filled = node.value.replace(
        PLACEHOLDER,
        (all, escape: string, name: string, fallback?: string) => {
          if (escape) return all.slice(1);
          const value = environment[name] || (fallback ?? environment[name]);
          if (value !== undefined) return value;
          report(
            node.range?.[0] ?? 0,
            `the variable ${name} is not set; set it, or write \${${name}:-default}`,
          );
          return all;
        },
      );
      node.value = node.type === 'PLAIN' ? typed(filled) : filled;
    },
  });
}

/** A number or a boolean, but only where that loses nothing: `007` stays text. */
function typed(text: string): string | number | boolean {
  if (text === 'true' || text === 'false') return text === 'true';
  return Number.isFinite(Number(text)) && String(Number(text)) === text ? Number(text) : text;
}

/** Where a path leads, or the deepest part of it that exists. */
function offsetOf(document: Document, text: string, path: readonly Key[], within?: RegExp): number {
  let node: unknown = document.contents;
  let offset = document.contents?.range?.[0] ?? 0;
  for (const key of path) {
    if (isAlias(node)) node = node.resolve(document);
    const pair = isMap(node)
      ? node.items.find((item) => isScalar(item.key) && item.key.value === key)
      : undefined;
    const marker: unknown = isSeq(node) ? node.items[Number(key)] : pair?.key;
    if (!isNode(marker)) break;
    offset = marker.range?.[0] ?? offset;
    node = pair ? pair.value : marker;
  }
  const [start = 0, end = 0] = (isNode(node) && node.range) || [];
  const found = within?.exec(text.slice(start, end));
  return found ? start + found.index + found[0].length - 1 : offset;
}
