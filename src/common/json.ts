import { floatText, isFloatToken, isLong } from './number-text';

export type Json = null | boolean | number | string | Json[] | JsonObject;
export interface JsonObject {
  [key: string]: Json;
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Whether arrays and objects nest deeper than `limit`. Safe at any depth, since it stops there. */
export function nestsDeeperThan(value: unknown, limit: number): boolean {
  if (typeof value !== 'object' || value === null) return false;
  if (limit === 0) return true;
  return Object.values(value).some((member) => nestsDeeperThan(member, limit - 1));
}

/** Far beyond real data, and well within what `JSON.stringify` can walk. */
const DEEPEST_PARSED = 256;
const JSON_START = /^\s*(?:[[{"\d-]|true|false|null)/;

/** The value of a JSON text, or `undefined` for any other text. */
export function parseJson(text: string): Json | undefined {
  // Most texts are prose, and a thrown SyntaxError costs more than this test.
  if (!JSON_START.test(text)) return undefined;
  try {
    const value = JSON.parse(text) as Json;
    return text.length > 2 * DEEPEST_PARSED && nestsDeeperThan(value, DEEPEST_PARSED) ? undefined : value;
  } catch {
    return undefined;
  }
}

/** A value as it will read after being stored. */
export function toJson(value: unknown): Json {
  const text = JSON.stringify(value) as string | undefined;
  return text === undefined ? null : (JSON.parse(text) as Json);
}

export function unicodeEscape(unit: string): string {
  return `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
}

/** A string as Python's `json.dumps` writes it. */
export function asciiJson(text: string): string {
  return JSON.stringify(text).replace(/[\x7f-\uffff]/g, unicodeEscape);
}

export function tokensOf(json: string): string[] {
  return json.match(/"[^"\\]*(?:\\.[^"\\]*)*"|[[\]{},:]|[^\s"[\]{},:]+/g) ?? [];
}

/**
 * A JSON text as Python's `json.dumps` would write it after `json.loads`.
 * It is laid out token by token, since parsing would round a long id and reorder some keys.
 */
export function inPythonLayout(json: string): string {
  const parts = tokensOf(json).map((token) => {
    if (token.startsWith('"')) return asciiJson(JSON.parse(token) as string);
    if (token === ',' || token === ':') return `${token} `;
    return isFloatToken(token) && !isLong(token) ? floatText(Number(token)) : token;
  });
  return parts.join('');
}
