// JSON whose numbers keep their digits. Node 20 has neither `JSON.rawJSON` nor a reviver that sees the source.
import { randomUUID } from 'node:crypto';
import { isObject, type Json, parseJson } from './json';
import { decimalOf, isLong, MAY_BE_LONG } from './number-text';

/** A number that JavaScript's own would round. */
export class LongNumber {
  constructor(readonly text: string) {}

  get isWhole(): boolean {
    return decimalOf(this.text).power >= 0;
  }

  /** Where only plain JSON can go, it is text. */
  toJSON(): string {
    return this.text;
  }
}

export type Exact = null | boolean | number | string | LongNumber | Exact[] | ExactObject;
export interface ExactObject {
  [key: string]: Exact;
}

export function isExactObject(value: unknown): value is ExactObject {
  return isObject(value) && !(value instanceof LongNumber);
}

/** Begins a string that stands for a number. No one else can know it. */
const MARK = `${randomUUID()}:`;
const MARKED = new RegExp(`"${MARK}([^"]*)"`, 'g');

function withLongNumbersMarked(text: string): string {
  if (!MAY_BE_LONG.test(text)) return text;
  let inString = false;
  return text.replace(/\\.|"|-?\d[\d.eE+-]*/g, (token) => {
    if (token === '"') inString = !inString;
    return !inString && isLong(token) ? `"${MARK}${token}"` : token;
  });
}

export const hasLongNumbers = (text: string) => withLongNumbersMarked(text) !== text;

/** As `parseJson`. */
export function parseExact(text: string): Exact | undefined {
  const value = parseJson(text);
  const marked = value === undefined ? text : withLongNumbersMarked(text);
  if (marked === text) return value;
  return JSON.parse(marked, (_key, member: unknown) =>
    typeof member === 'string' && member.startsWith(MARK)
      ? new LongNumber(member.slice(MARK.length))
      : member,
  ) as Exact;
}

function marking(this: Record<string, unknown>, key: string, value: unknown): unknown {
  const original = this[key];
  if (original instanceof LongNumber) return MARK + original.text;
  if (typeof value === 'bigint') return MARK + String(value);
  // JSON would make it null.
  return typeof value === 'number' && !Number.isFinite(value) ? String(value) : value;
}

/** For a library that serialises by itself. `unmarked` restores the numbers in the text that it makes. */
export const marked = (value: object) => JSON.parse(JSON.stringify(value, marking)) as Record<string, Json>;

export const unmarked = (json: string) =>
  json.includes(MARK) ? json.replace(MARKED, '$1').replaceAll(MARK, '') : json;

/** A `bigint` is written as a number too. */
export function stringifyExact(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value);
  const json = JSON.stringify(value, marking) as string | undefined;
  return unmarked(json ?? 'null');
}

/** Plain JSON, in which each long number is a string. */
export function withDigitsAsText(value: unknown): Json {
  return JSON.parse(withLongNumbersMarked(stringifyExact(value)).replaceAll(MARK, '')) as Json;
}

/** The value of a JSON text, or the text itself if the value would be rounded by whoever reads it. */
export function dataOrText(json: string): Json {
  return hasLongNumbers(json) ? json : (JSON.parse(json) as Json);
}

/** Whether any number in it is beyond 2^53. */
export function hasUnsafeNumber(value: Exact): boolean {
  if (value instanceof LongNumber) return hasUnsafeNumber(Number(value.text));
  if (typeof value === 'number') return Math.abs(value) > Number.MAX_SAFE_INTEGER;
  return typeof value === 'object' && value !== null && Object.values(value).some(hasUnsafeNumber);
}
