import { distance } from 'fastest-levenshtein';

const LONGEST_QUOTED = 80;
const LONG_NAME = 16;

export function quoted(name: string): string {
  return JSON.stringify(name.length > LONGEST_QUOTED ? `${name.slice(0, LONGEST_QUOTED)}…` : name);
}

const bare = (name: string) => name.toLowerCase().replace(/[\s_-]/g, '');
const sorted = (name: string) => name.split('').sort().join('');

/** Case and separators do not count, and two swapped letters count once. */
export function slipsBetween(one: string, other: string): number {
  const [a, b] = [bare(one.slice(0, LONGEST_QUOTED)), bare(other.slice(0, LONGEST_QUOTED))];
  const edits = distance(a, b);
  return edits === 2 && sorted(a) === sorted(b) ? 1 : edits;
}

/** The name of which this one could be a misspelling. */
export function misspelt(name: string, names: readonly string[]): string | undefined {
  const allowed = ({ length }: string) => (length >= LONG_NAME ? 3 : length >= 6 ? 2 : 1);
  return names
    .map((known) => ({ known, slips: slipsBetween(name, known) }))
    .filter(({ known, slips }) => slips <= allowed(known.length > name.length ? known : name))
    .sort((a, b) => a.slips - b.slips)[0]?.known;
}

/** As `timeout` and `timeout_seconds`, or `hello` and `text/hello.jinja2`. */
function hasWords(whole: string, part: string): boolean {
  const spaced = (name: string) => ` ${name.toLowerCase().replace(/[_./-]/g, ' ')} `;
  return part.length > 2 && spaced(whole).includes(spaced(part));
}

function nearName(name: string, names: readonly string[]): string | undefined {
  const start = name.slice(0, LONGEST_QUOTED);
  return misspelt(start, names) ?? names.find((known) => hasWords(known, start) || hasWords(start, known));
}

/** `unknown state "intor"; did you mean "intro"? Known: intro, answer`. A `hint` stands in for the guess. */
export function unknownName(noun: string, name: string, known: Iterable<string>, hint?: string): string {
  const names = [...known];
  const unknown = `unknown ${noun} ${quoted(name)}`;
  if (names.length === 0) return `${unknown}; there are none`;
  const near = nearName(name, names);
  const advice = hint ? `; ${hint}.` : near === undefined ? '.' : `; did you mean "${near}"?`;
  return `${unknown}${advice} Known: ${names.join(', ')}`;
}
