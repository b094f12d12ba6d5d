import { mentions } from './mentions';
import { type OperatorName, OPERATORS } from './operators';
import { str } from './printing';
import { STRING_METHODS } from './string-methods';
import {
  asNumber,
  Attributes,
  type BuiltIn,
  Callable,
  expected,
  isDict,
  isFloat,
  isNumber,
  isView,
  required,
  signature,
  typeName,
  Undefined,
  type Value,
} from './values';

const test = signature<Value>;
const is = (holds: (value: Value) => boolean) => test('', holds);
const remainder = (value: Value, divisor: Value) =>
  isNumber(value) ? asNumber(OPERATORS['%'](value, divisor)) : expected('a number', value);
const isCollection = (value: Value) =>
  typeof value === 'string' || Array.isArray(value) || isDict(value) || value instanceof Undefined;
const cased = (method: string) =>
  is((value) => STRING_METHODS.get(method)?.(str(value), [], new Map()) === true);

/** An operator as a test, under its symbol and its other names. */
function comparison(symbol: OperatorName, ...names: string[]): Record<string, BuiltIn> {
  const holds = test(symbol === 'in' ? 'seq' : 'other', (value, other) =>
    OPERATORS[symbol](value, required(other)),
  );
  return Object.fromEntries([symbol, ...names].map((name) => [name, holds]));
}

/** Jinja's tests, which follow `is`. */
export const VALUE_TESTS: Record<string, BuiltIn> = {
  ...comparison('==', 'eq', 'equalto'),
  ...comparison('!=', 'ne'),
  ...comparison('<', 'lt', 'lessthan'),
  ...comparison('<=', 'le'),
  ...comparison('>', 'gt', 'greaterthan'),
  ...comparison('>=', 'ge'),
  ...comparison('in'),
  defined: is((value) => !(value instanceof Undefined)),
  undefined: is((value) => value instanceof Undefined),
  none: is((value) => value === null),
  true: is((value) => value === true),
  false: is((value) => value === false),
  boolean: is((value) => typeof value === 'boolean'),
  integer: is((value) => typeName(value) === 'int'),
  float: is(isFloat),
  number: is(isNumber),
  string: is((value) => typeof value === 'string'),
  mapping: is(isDict),
  iterable: is(isCollection),
  sequence: is((value) => isCollection(value) && !isView(value)),
  callable: is(
    (value) =>
      value instanceof Callable ||
      value instanceof Undefined ||
      (value instanceof Attributes && value.call !== undefined),
  ),
  odd: is((value) => remainder(value, 2) === 1),
  even: is((value) => remainder(value, 2) === 0),
  divisibleby: test('num', (value, divisor) => remainder(value, required(divisor)) === 0),
  mentioning: test('phrases', mentions),
  sameas: test('other', (value, other) => value === other),
  lower: cased('islower'),
  upper: cased('isupper'),
};
