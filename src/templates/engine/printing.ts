import { LongNumber } from '../../common/exact-json';
import { asciiJson, unicodeEscape } from '../../common/json';
import { floatText } from '../../common/number-text';
import { fail, joined, repeated, reserve, spend } from './budget';
import { compare } from './comparing';
import { Temporal } from './temporal';
import {
  asNumber,
  defined,
  entriesOf,
  isDict,
  isFloat,
  isLongInteger,
  isNumber,
  ITEM_NAMES,
  kindOf,
  typeName,
  Undefined,
  type Value,
} from './values';

/** A whole number too large to be exact can only have been a float. */
function numberText(value: Value): string {
  if (value instanceof LongNumber) return (reserve(value.text.length), value.text);
  const number = asNumber(value);
  return isFloat(value) || Math.abs(number) >= 1e21 ? floatText(number) : String(number);
}

const hex = (code: number, width: number) => code.toString(16).padStart(width, '0');
const SHORT_ESCAPES: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t', '\\': '\\\\' };

function stringRepr(text: string): string {
  reserve(text.length);
  const quote = text.includes("'") && !text.includes('"') ? '"' : "'";
  const escaped = text.replace(/[\\']|(?! )[\p{C}\p{Z}]/gu, (character) => {
    spend();
    if (character === "'") return quote === "'" ? "\\'" : "'";
    const code = character.codePointAt(0) ?? 0;
    return (
      SHORT_ESCAPES[character] ??
      (code < 0x100 ? `\\x${hex(code, 2)}` : code < 0x10000 ? `\\u${hex(code, 4)}` : `\\U${hex(code, 8)}`)
    );
  });
  return quote + escaped + quote;
}

export function repr(value: Value): string {
  spend();
  if (typeof value === 'string') return stringRepr(value);
  if (value === null) return 'None';
  if (typeof value === 'boolean') return value ? 'True' : 'False';
  if (isNumber(value)) return numberText(value);
  if (value instanceof Undefined) return 'Undefined';
  if (value instanceof Temporal) return (spend(8), value.repr());
  if (isDict(value))
    return `{${joined(
      entriesOf(value).map(([key, member]) => `${repr(key)}: ${repr(member)}`),
      ', ',
    )}}`;
  const type = typeName(value);
  if (!Array.isArray(value)) fail(`a ${type} cannot be printed`);
  if (type === 'generator' || type === 'range') fail(`a ${type} cannot be printed; add | list or | join`);
  if (kindOf(value) === 'calendar')
    return `datetime.IsoCalendarDate(${value.map((part, at) => `${ITEM_NAMES.calendar?.[at] ?? ''}=${repr(part)}`).join(', ')})`;
  const items = joined(value.map(repr), ', ');
  if (type === 'tuple') return `(${items}${value.length === 1 ? ',' : ''})`;
  return type === 'list' ? `[${items}]` : `${type}([${items}])`;
}

export function str(value: Value): string {
  if (value instanceof Temporal) return (spend(4), value.toString());
  return typeof value === 'string' ? value : value instanceof Undefined ? '' : repr(value);
}

function stringJson(text: string): string {
  reserve(text.length);
  const json = asciiJson(text);
  // Each escape is a call.
  spend((json.length - text.length) / 8);
  return json;
}

/** Python's `json.dumps`, with sorted keys. */
function dumps(value: Value, indent?: string, depth = 0): string {
  spend();
  if (typeof value === 'string') return stringJson(value);
  if (value === null || typeof value === 'boolean') return String(value);
  if (value instanceof Temporal) return (spend(4), `"${value.toJSON()}"`);
  if (isNumber(value)) return numberText(value).replace('nan', 'NaN').replace('inf', 'Infinity');
  const member = (one: Value) => dumps(one, indent, depth + 1);
  const wrap = (open: string, parts: string[], close: string) => {
    if (indent === undefined || parts.length === 0) return open + joined(parts, ', ') + close;
    const margin = `\n${repeated(indent, depth)}`;
    return open + margin + indent + joined(parts, `,${margin}${indent}`) + margin + close;
  };
  if (isDict(value)) {
    const entries = entriesOf(value).sort(([a], [b]) => compare(a, b));
    return wrap(
      '{',
      entries.map(([key, one]) => `${member(typeof key === 'string' ? key : member(key))}: ${member(one)}`),
      '}',
    );
  }
  if (Array.isArray(value) && ['list', 'tuple'].includes(typeName(value)))
    return wrap('[', value.map(member), ']');
  return fail(`a ${typeName(defined(value))} is not JSON serializable`);
}

/** Jinja's `tojson`, which is also safe inside HTML. */
export function toJsonText(value: Value, indent?: string): string {
  return dumps(value, indent).replace(/[<>&']/g, (character) => (spend(0.5), unicodeEscape(character)));
}

/** A template's value as JSON data. What is undefined becomes null, and an integer beyond 2^53 text. */
export function plain(value: Value): unknown {
  reserve(typeof value === 'string' ? value.length : 0);
  if (value instanceof Undefined) return null;
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof Temporal) return (spend(4), value.toJSON());
  if (isLongInteger(value)) return value.text;
  if (isNumber(value)) return asNumber(value);
  if (Array.isArray(value)) return value.map(plain);
  if (!isDict(value)) fail(`a ${typeName(value)} cannot be stored`);
  return Object.fromEntries(entriesOf(value).map(([key, member]) => [str(key), plain(member)]));
}
