import { closest } from 'fastest-levenshtein';

const LONGEST_QUOTED = 80;

export function quoted(name: string): string {
  return JSON.stringify(name.length > LONGEST_QUOTED ? `${name.slice(0, LONGEST_QUOTED)}…` : name);
}

/** `unknown state "intor"; did you mean "intro"? Known: intro, answer` */
export function unknownName(noun: string, name: string, known: Iterable<string>): string {
  const names = [...known];
  const unknown = `unknown ${noun} ${quoted(name)}`;
  if (names.length === 0) return `${unknown}; there are none`;
  return `${unknown}; did you mean "${closest(name.slice(0, LONGEST_QUOTED), names)}"? Known: ${names.join(', ')}`;
}
