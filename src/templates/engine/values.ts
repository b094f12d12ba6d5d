import { LongNumber } from '../../common/exact-json';
import { fail, reserve, spend } from './budget';
import { Temporal } from './temporal';

/**
 * Python's values. JSON data is used as it is, so that nothing is copied: a whole number is an
 * int, and an object is a dict of its own properties. A dict that a template builds is a Map.
 */
export type Value =
  | null
  | boolean
  | number
  | string
  | Float
  | LongNumber
  | Undefined
  | Value[]
  | Dict
  | Callable
  | Attributes
  | Temporal;
export type Dict = Map<Value, Value> | { readonly [key: string]: Value | undefined };
export type Keywords = Map<string, Value>;

/** A float that is a whole number, and so prints as 3.0. */
class Float {
  constructor(readonly value: number) {}
}

export class Undefined {
  constructor(readonly why: string) {}
}

export class Callable {
  constructor(readonly call: (args: Value[], keywords: Keywords) => Value) {}
}

/** `loop`, a macro, a block, an imported template, or a namespace, which alone can be assigned to. */
export class Attributes {
  constructor(
    readonly kind: string,
    readonly values: Pick<Map<string, Value>, 'get'>,
    readonly call?: Callable['call'],
  ) {}
}

type SequenceKind =
  | 'list'
  | 'tuple'
  | 'group'
  | 'calendar'
  | 'range'
  | 'generator'
  | 'dict_keys'
  | 'dict_values'
  | 'dict_items';
const KIND = Symbol('kind');
type Marked = Value[] & { [KIND]?: SequenceKind };

/** Marks a sequence that the template made. Only such a list may be changed. */
export function made(kind: SequenceKind, items: Value[]): Value[] {
  spend(items.length);
  (items as Marked)[KIND] = kind;
  return items;
}

/** The tuples whose items have names. */
export const ITEM_NAMES: Partial<Record<SequenceKind, string[]>> = {
  group: ['grouper', 'list'],
  calendar: ['year', 'week', 'weekday'],
};

/** Where Python would refuse a datetime for not being text, it is its text in JSON. */
export const orTimeText = (value: Value) =>
  value instanceof Temporal && value.kind === 'datetime' ? (spend(4), value.toJSON()) : value;

export const kindOf = (items: Value[]) => (items as Marked)[KIND];
export const list = (items: Value[]) => made('list', items);
export const tuple = (...items: Value[]) => made('tuple', items);
export const sameKind = (model: Value, items: Value[]) =>
  made(typeName(model) === 'tuple' ? 'tuple' : 'list', items);
/** It can be gone through, but has no item at an index. */
export const isView = (value: Value) => /^(generator|dict_)/.test(typeName(value));
export const float = (value: number) => (Number.isInteger(value) ? new Float(value) : value);
/** It can be printed and compared, but any arithmetic would round it. */
export const isLongInteger = (value: Value): value is LongNumber & { isWhole: true } =>
  value instanceof LongNumber && (spend(value.text.length / 64), !/[.e]/i.test(value.text));
export const isFloat = (value: Value) =>
  value instanceof Float ||
  (value instanceof LongNumber && !isLongInteger(value)) ||
  (typeof value === 'number' && !Number.isInteger(value));
export const isNumber = (value: Value) =>
  typeof value === 'number' ||
  typeof value === 'boolean' ||
  value instanceof Float ||
  value instanceof LongNumber;

export function isDict(value: Value): value is Dict {
  if (value instanceof Map) return true;
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return false;
  return !(
    value instanceof Float ||
    value instanceof LongNumber ||
    value instanceof Undefined ||
    value instanceof Callable ||
    value instanceof Attributes ||
    value instanceof Temporal
  );
}

export function typeName(value: Value): string {
  if (value === null) return 'NoneType';
  if (typeof value === 'string') return 'str';
  if (typeof value === 'boolean') return 'bool';
  if (isNumber(value)) return isFloat(value) ? 'float' : 'int';
  if (Array.isArray(value)) return ITEM_NAMES[kindOf(value) ?? 'list'] ? 'tuple' : (kindOf(value) ?? 'list');
  if (value instanceof Attributes || value instanceof Temporal) return value.kind;
  return isDict(value) ? 'dict' : value instanceof Undefined ? 'Undefined' : 'function';
}

export function defined<Known extends Value>(value: Known): Exclude<Known, Undefined> {
  return value instanceof Undefined ? fail(value.why) : (value as Exclude<Known, Undefined>);
}

export function expected(what: string, value: Value): never {
  return fail(`expected ${what}, not ${typeName(defined(value))}`);
}

export function asNumber(value: Value): number {
  if (value instanceof LongNumber) return isLongInteger(value) ? exact(Infinity) : Number(value.text);
  return value instanceof Float ? value.value : isNumber(value) ? Number(value) : expected('a number', value);
}

export function asInteger(value: Value): number {
  return isNumber(value) && !isFloat(value) ? asNumber(value) : expected('an integer', value);
}

export function asString(value: Value): string {
  const text = orTimeText(value);
  return typeof text === 'string' ? text : expected('a string', value);
}

/** Python's ints have no limit, so one that would be rounded here is refused. */
export function exact(integer: number, line?: number): number {
  return Number.isSafeInteger(integer) ? integer + 0 : fail('integers beyond 2**53 are not supported', line);
}

export function keyOf(given: Value): Value {
  const key = orTimeText(given);
  if (key instanceof Float) return key.value;
  return typeof key === 'object' && key !== null
    ? fail(`a ${typeName(key)} is not supported as the key of a dict`)
    : key;
}

export function lookUp(dict: Dict, given: Value): Value | undefined {
  const key = orTimeText(given);
  if (dict instanceof Map) return dict.get(key instanceof Float ? key.value : key);
  const found = typeof key === 'string' && Object.hasOwn(dict, key) ? dict[key] : undefined;
  return typeof found === 'function' ? undefined : found;
}

export function entriesOf(dict: Dict): [Value, Value][] {
  const entries =
    dict instanceof Map
      ? [...dict]
      : Object.entries(dict).filter((entry): entry is [string, Value] => entry[1] !== undefined);
  spend(entries.length);
  return entries;
}

export const pairsOf = (dict: Dict) => entriesOf(dict).map((pair) => tuple(...pair));

/** Python counts code points, not UTF-16 units. */
export function characters(text: string): string | string[] {
  reserve(text.length);
  return /[\uD800-\uDBFF]/.test(text) ? Array.from(text) : text;
}

export function itemsOf(given: Value): Value[] {
  const value = orTimeText(given);
  if (value instanceof Undefined) return [];
  if (isDict(value)) return entriesOf(value).map(([key]) => key);
  if (typeof value !== 'string' && !Array.isArray(value)) fail(`'${typeName(value)}' object is not iterable`);
  spend(value.length);
  return Array.from<Value>(value);
}

export function lengthOf(value: Value): number {
  if (typeof value === 'string') return characters(value).length;
  return Array.isArray(value) ? value.length : itemsOf(value).length;
}

export function truthy(value: Value): boolean {
  if (typeof value !== 'object' || value === null) return Boolean(value) || Number.isNaN(value);
  if (Array.isArray(value)) return value.length > 0 || kindOf(value) === 'generator';
  if (value instanceof Float) return value.value !== 0;
  if (value instanceof Temporal) return value.kind !== 'timedelta' || value.micros !== 0n;
  return isDict(value) ? entriesOf(value).length > 0 : !(value instanceof Undefined);
}

/** A built-in whose arguments, after the first, may also be given by these names. */
export function signature<Self>(names: string, run: (self: Self, ...args: (Value | undefined)[]) => Value) {
  const parameters = names.split(' ').filter(Boolean);
  return (self: Self, args: Value[], keywords: Keywords): Value => {
    if (args.length > parameters.length)
      fail(`expected at most ${parameters.length} arguments, not ${args.length}`);
    const bound: (Value | undefined)[] = [...args];
    for (const [name, value] of keywords) {
      const position = parameters.indexOf(name);
      if (position < args.length) fail(`unexpected keyword argument '${name.slice(0, 80)}'`);
      bound[position] = value;
    }
    return run(self, ...bound);
  };
}

export type BuiltIn<Self = Value> = (self: Self, args: Value[], keywords: Keywords) => Value;
export const required = (value: Value | undefined): Value =>
  value === undefined ? fail('an argument is missing') : value;

/** Not `??`, since null is Python's None, and so a value. */
export const orElse = <Fallback>(found: Value | undefined, fallback: () => Fallback) =>
  found === undefined ? fallback() : found;
