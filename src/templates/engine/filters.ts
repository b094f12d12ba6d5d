import { attributeOf, getItem } from './access';
import { fail, joined, reserve, spend } from './budget';
import { compare, equal } from './comparing';
import { NUMBER_FILTERS } from './number-filters';
import { OPERATORS } from './operators';
import { repr, str } from './printing';
import { TEXT_FILTERS } from './text-filters';
import { VALUE_TESTS } from './value-tests';
import {
  asInteger,
  asNumber,
  asString,
  type BuiltIn,
  expected,
  isDict,
  isLongInteger,
  isNumber,
  itemsOf,
  type Keywords,
  lengthOf,
  list,
  made,
  orElse,
  pairsOf,
  required,
  signature,
  truthy,
  Undefined,
  type Value,
} from './values';

const filter = signature<Value>;
const generator = (items: Value[]) => made('generator', items);
const EMPTY = new Undefined('the sequence was empty');
const orEmpty = (item: Value | undefined) => (item === undefined ? EMPTY : item);

/** Reads `attribute`, which may be a path such as `user.tags.0`, from an item. */
function getter(
  attribute: Value = null,
  caseSensitive: Value = true,
  fallback: Value = null,
): (item: Value) => Value {
  if (typeof attribute === 'string') spend(attribute.length / 4);
  const path = attribute === null ? [] : typeof attribute === 'string' ? attribute.split('.') : [attribute];
  const keys = path.map((part) => (typeof part === 'string' && /^\d+$/.test(part) ? Number(part) : part));
  return (item) => {
    spend(keys.length / 4);
    for (const key of keys) {
      item = getItem(item, key);
      if (fallback !== null && item instanceof Undefined) item = fallback;
    }
    return typeof item === 'string' && !truthy(caseSensitive)
      ? (reserve(item.length), item.toLowerCase())
      : item;
  };
}

function sorted(items: Value[], keyOf: (item: Value) => Value, reverse: Value = false): Value[] {
  const direction = truthy(reverse) ? -1 : 1;
  return items
    .map((item) => ({ item, key: keyOf(item) }))
    .sort((a, b) => direction * compare(a.key, b.key))
    .map(({ item }) => item);
}

const extreme = (reverse: boolean) =>
  filter('case_sensitive attribute', (value, sensitive = false, attribute) =>
    orEmpty(sorted(itemsOf(value), getter(attribute, sensitive), reverse)[0]),
  );

function selector(keep: boolean, byAttribute: boolean): BuiltIn {
  return (value, args, keywords) => {
    const read = getter(byAttribute ? required(args[0]) : null);
    const [name, ...rest] = args.slice(Number(byAttribute));
    const test: BuiltIn = name === undefined ? truthy : named(TESTS, 'test', asString(name));
    return generator(
      truthy(value) ? itemsOf(value).filter((item) => truthy(test(read(item), rest, keywords)) === keep) : [],
    );
  };
}

function map(value: Value, [name, ...args]: Value[], keywords: Keywords): Value {
  const items = truthy(value) ? itemsOf(value) : [];
  if (name === undefined)
    return generator(items.map(getter(required(keywords.get('attribute')), true, keywords.get('default'))));
  const apply = named(FILTERS, 'filter', asString(name));
  return generator(items.map((item) => (spend(args.length + keywords.size), apply(item, args, keywords))));
}

function groupBy(value: Value, attribute?: Value, fallback?: Value, sensitive: Value = false): Value {
  const keyOf = getter(required(attribute), sensitive, fallback);
  const groups: [Value, Value[]][] = [];
  for (const item of sorted(itemsOf(value), keyOf)) {
    const last = groups.at(-1);
    if (last && equal(last[0], keyOf(item))) last[1].push(item);
    else groups.push([keyOf(item), [item]]);
  }
  return list(
    groups.map(([, items]) =>
      made('group', [getter(attribute, true, fallback)(items[0] ?? null), list(items)]),
    ),
  );
}

const positive = (value: Value | undefined) =>
  asInteger(required(value)) > 0 ? asInteger(required(value)) : fail('expected a positive number');
const length = filter('', lengthOf);
const fallBack = filter('default_value boolean', (value, fallback = '', onFalse = false) =>
  value instanceof Undefined || (truthy(onFalse) && !truthy(value)) ? fallback : value,
);

export const FILTERS = new Map<string, BuiltIn>(
  Object.entries({
    ...TEXT_FILTERS,
    ...NUMBER_FILTERS,
    default: fallBack,
    d: fallBack,
    length,
    count: length,
    attr: filter('name', (value, name) =>
      orElse(attributeOf(value, asString(required(name))), () => new Undefined('there is no such attribute')),
    ),
    list: filter('', (value) => list(itemsOf(value))),
    first: filter('', (value) => orEmpty((Array.isArray(value) ? value : itemsOf(value))[0])),
    last: filter('', (value) => orEmpty((Array.isArray(value) ? value : itemsOf(value)).at(-1))),
    random: filter('', (value) => orEmpty(itemsOf(value)[Math.floor(Math.random() * lengthOf(value))])),
    reverse: filter('', (value) =>
      typeof value === 'string'
        ? itemsOf(value).reverse().map(str).join('')
        : generator(itemsOf(value).reverse()),
    ),
    join: filter('d attribute', (value, between = '', attribute) =>
      joined(itemsOf(value).map(getter(attribute)).map(str), str(between)),
    ),
    items: filter('', (value) =>
      generator(isDict(value) ? pairsOf(value) : value instanceof Undefined ? [] : expected('a dict', value)),
    ),
    dictsort: filter('case_sensitive by reverse', (value, sensitive = false, by = 'key', reverse) => {
      if (!isDict(value)) expected('a dict', value);
      const position = by === 'key' ? 0 : by === 'value' ? 1 : fail('`by` must be key or value');
      return list(sorted(pairsOf(value), getter(position, sensitive), reverse));
    }),
    sort: filter(
      'reverse case_sensitive attribute',
      (value, reverse, sensitive = false, attribute = null) => {
        if (typeof attribute === 'string') spend(attribute.length / 4);
        const readers = (typeof attribute === 'string' ? attribute.split(',') : [attribute]).map((one) =>
          getter(one, sensitive),
        );
        return list(sorted(itemsOf(value), (item) => list(readers.map((read) => read(item))), reverse));
      },
    ),
    unique: filter('case_sensitive attribute', (value, sensitive = false, attribute) => {
      const [read, seen] = [getter(attribute, sensitive), new Set<string | number>()];
      const identity = (key: Value) => (isNumber(key) && !isLongInteger(key) ? asNumber(key) : repr(key));
      const isFirst = (key: string | number) => !seen.has(key) && Boolean(seen.add(key));
      return generator(itemsOf(value).filter((item) => isFirst(identity(read(item)))));
    }),
    min: extreme(false),
    max: extreme(true),
    sum: filter('attribute start', (value, attribute, start = 0) =>
      itemsOf(value).map(getter(attribute)).reduce<Value>(OPERATORS['+'], start),
    ),
    map,
    select: selector(true, false),
    reject: selector(false, false),
    selectattr: selector(true, true),
    rejectattr: selector(false, true),
    groupby: filter('attribute default case_sensitive', groupBy),
    batch: filter('linecount fill_with', (value, count, fill = null) => {
      const [items, size] = [itemsOf(value), positive(count)];
      while (fill !== null && items.length % size !== 0) {
        spend();
        items.push(fill);
      }
      return generator(
        Array.from({ length: Math.ceil(items.length / size) }, (_, row) =>
          list(items.slice(row * size, (row + 1) * size)),
        ),
      );
    }),
    slice: filter('slices fill_with', (value, count, fill = null) => {
      const [items, slices] = [itemsOf(value), positive(count)];
      const [size, longer] = [Math.floor(items.length / slices), items.length % slices];
      const start = (index: number) => index * size + Math.min(index, longer);
      spend(slices);
      const column = (_: unknown, index: number) =>
        list([
          ...items.slice(start(index), start(index + 1)),
          ...(fill !== null && index >= longer ? [fill] : []),
        ]);
      return generator(Array.from({ length: slices }, column));
    }),
  }),
);

export const TESTS: Map<string, BuiltIn> = new Map(
  Object.entries({
    ...VALUE_TESTS,
    filter: filter('', (value) => FILTERS.has(str(value))),
    test: filter('', (value) => TESTS.has(str(value))),
  }),
);

export function named(
  table: Map<string, BuiltIn>,
  noun: 'filter' | 'test',
  name: string,
  line?: number,
): BuiltIn {
  return table.get(name) ?? fail(`the ${noun} "${name.slice(0, 80)}" is unknown or not supported`, line);
}
