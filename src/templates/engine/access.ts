import { fail, spend } from './budget';
import { equal } from './comparing';
import { repr } from './printing';
import { STRING_METHODS, textOf } from './string-methods';
import { Temporal } from './temporal';
import { temporalAttribute } from './temporal-members';
import {
  asInteger,
  asString,
  Attributes,
  type BuiltIn,
  Callable,
  characters,
  defined,
  type Dict,
  entriesOf,
  isDict,
  isView,
  ITEM_NAMES,
  itemsOf,
  keyOf,
  type Keywords,
  kindOf,
  list,
  lookUp,
  made,
  orElse,
  orTimeText,
  pairsOf,
  required,
  sameKind,
  signature,
  typeName,
  Undefined,
  type Value,
} from './values';

const READ_ONLY = "a template's variables cannot be changed; change a copy, made with | list or dict()";

const ownList = (items: Value[]) => (kindOf(items) === 'list' ? items : fail(READ_ONLY));
const ownDict = (dict: Dict) => (dict instanceof Map ? dict : fail(READ_ONLY));

/** Python's `dict(…)`. */
export function dictOf([source]: Value[], keywords: Keywords): Map<Value, Value> {
  const pairs = source === undefined ? [] : isDict(source) ? entriesOf(source) : itemsOf(source).map(itemsOf);
  if (pairs.some((pair) => pair.length !== 2)) fail('a dict is made from pairs');
  return new Map([...pairs, ...keywords].map(([key = null, value = null]) => [keyOf(key), value]));
}

const LIST_METHODS = new Map<string, BuiltIn<Value[]>>(
  Object.entries({
    append: signature<Value[]>('item', (items, item) => (ownList(items).push(required(item)), null)),
    extend: signature<Value[]>(
      'items',
      (items, more) => (itemsOf(required(more)).forEach((item) => ownList(items).push(item)), null),
    ),
    pop: signature<Value[]>('index', (items, index = -1) => {
      spend(index === -1 ? 1 : items.length / 16);
      return orElse(
        asInteger(index) < -items.length ? undefined : ownList(items).splice(asInteger(index), 1)[0],
        () => fail('pop index out of range'),
      );
    }),
    copy: signature<Value[]>('', (items) => list([...items])),
    count: signature<Value[]>(
      'item',
      (items, item) => items.filter((one) => equal(one, required(item))).length,
    ),
    index: signature<Value[]>('item start end', (items, item, start = 0, end = items.length) => {
      const [from = 0, to = 0] = [start, end].map(asInteger).map((at) => (at < 0 ? at + items.length : at));
      const at = items.findIndex((one, index) => equal(one, required(item)) && index >= from && index < to);
      return at === -1 ? fail('the item is not in the list') : at;
    }),
  }),
);

const DICT_METHODS = new Map<string, BuiltIn<Dict>>(
  Object.entries({
    get: signature<Dict>('key default', (dict, key, fallback = null) =>
      orElse(lookUp(dict, required(key)), () => fallback),
    ),
    keys: signature<Dict>('', (dict) => made('dict_keys', itemsOf(dict))),
    values: signature<Dict>('', (dict) =>
      made(
        'dict_values',
        entriesOf(dict).map(([, value]) => value),
      ),
    ),
    items: signature<Dict>('', (dict) => made('dict_items', pairsOf(dict))),
    copy: signature<Dict>('', (dict) => new Map(entriesOf(dict))),
    update: (dict: Dict, args: Value[], keywords: Keywords) => (
      dictOf(args, keywords).forEach((value, key) => ownDict(dict).set(key, value)),
      null
    ),
    setdefault: signature<Dict>('key default', (dict, key = null, value = null) =>
      orElse(lookUp(dict, key), () => (ownDict(dict).set(keyOf(key), value), value)),
    ),
    pop: signature<Dict>('key default', (dict, key = null, fallback) => {
      const found = orElse(lookUp(dict, key), () =>
        orElse(fallback, () => fail(`there is no key ${repr(key)}`)),
      );
      ownDict(dict).delete(keyOf(key));
      return found;
    }),
  }),
);

/** Methods that Python has and this engine lacks. Calling one is refused at start-up. */
export const UNSUPPORTED_METHODS = new Set(
  `encode expandtabs format_map isascii isidentifier isprintable istitle maketrans swapcase translate clear insert remove
   reverse sort fromkeys popitem bit_length bit_count is_integer as_integer_ratio conjugate to_bytes from_bytes fromhex`.split(
    /\s+/,
  ),
);

function bound<Self>(methods: Map<string, BuiltIn<Self>>, self: Self, name: string): Callable | undefined {
  const method = methods.get(name);
  return method && new Callable((args, keywords) => method(self, args, keywords));
}

/** A datetime has the methods of its text too. Both have a `replace`, which its first argument tells apart. */
function timeAttribute(target: Temporal, name: string): Value | undefined {
  const [own, text] = [temporalAttribute(target, name), orTimeText(target)];
  const ofText = typeof text === 'string' ? bound(STRING_METHODS, text, name) : undefined;
  if (!ofText || !(own instanceof Callable)) return ofText ?? own;
  return new Callable((args, keywords) => (typeof args[0] === 'string' ? ofText : own).call(args, keywords));
}

/** Only what these tables name, so no template reaches a member of a JavaScript object. */
export function attributeOf(target: Value, name: string): Value | undefined {
  if (typeof target === 'string') return bound(STRING_METHODS, target, name);
  if (target instanceof Attributes) return target.values.get(name);
  if (isDict(target)) return bound(DICT_METHODS, target, name);
  if (target instanceof Temporal) return timeAttribute(target, name);
  if (!Array.isArray(target)) return undefined;
  return orElse(target[ITEM_NAMES[kindOf(target) ?? 'list']?.indexOf(name) ?? -1], () =>
    bound(LIST_METHODS, target, name),
  );
}

function itemOf(target: Value, key: Value): Value | undefined {
  if (isDict(target)) return lookUp(target, key);
  if (typeof key !== 'boolean' && !Number.isInteger(key)) return undefined;
  if (typeof orTimeText(target) === 'string') return characters(asString(target)).at(Number(key));
  return Array.isArray(target) && !isView(target) ? target.at(Number(key)) : undefined;
}

function missing(target: Value, key: Value): Undefined {
  const owner = target === null ? 'None' : `${typeName(target)} object`;
  return new Undefined(
    `'${owner}' has no ${typeof key === 'string' ? `attribute ${repr(key.slice(0, 80))}` : 'such element'}`,
  );
}

/** `target.name` tries the attribute first, and `target[key]` the item. */
export function getAttribute(target: Value, name: string): Value {
  return orElse(attributeOf(defined(target), name), () =>
    orElse(itemOf(target, name), () => missing(target, name)),
  );
}

export function getItem(target: Value, key: Value): Value {
  const asAttribute = () =>
    orElse(typeof key === 'string' ? attributeOf(target, key) : undefined, () => missing(target, key));
  return orElse(itemOf(defined(target), key), asAttribute);
}

export function getSlice(given: Value, [from = null, to = null, stride = null]: Value[]): Value {
  const target = orTimeText(given);
  if (typeof target !== 'string' && !Array.isArray(target))
    fail(`a ${typeName(defined(target))} cannot be sliced`);
  const all: string | Value[] = typeof target === 'string' ? characters(target) : target;
  const step = stride === null ? 1 : asInteger(stride) || fail('the step of a slice cannot be zero');
  const [lowest, highest] = step > 0 ? [0, all.length] : [-1, all.length - 1];
  const clamp = (given: Value, otherwise: number) =>
    given === null
      ? otherwise
      : Math.min(Math.max(asInteger(given) + (asInteger(given) < 0 ? all.length : 0), lowest), highest);
  const [start, end] =
    step > 0 ? [clamp(from, lowest), clamp(to, highest)] : [clamp(from, highest), clamp(to, lowest)];
  if (typeof all === 'string' && step === 1) return all.slice(start, end);
  const length = Math.max(Math.ceil((end - start) / step), 0);
  const picked = sameKind(
    target,
    Array.from({ length }, (_, index) => all[start + index * step] ?? null),
  );
  return typeof target === 'string' ? textOf(picked as string[]) : picked;
}
