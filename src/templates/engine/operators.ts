import { fail, joined, repeated, spend } from './budget';
import { compare, contains, equal } from './comparing';
import { percentFormat } from './formatting';
import { str } from './printing';
import { Temporal } from './temporal';
import { temporalArithmetic } from './temporal-members';
import {
  asInteger,
  asNumber,
  asString,
  defined,
  exact,
  float,
  isFloat,
  isNumber,
  orTimeText,
  sameKind,
  typeName,
  type Value,
} from './values';

type Operator = (a: Value, b: Value) => Value;

function arithmetic(symbol: string, run: (a: number, b: number) => number, alwaysFloat = false): Operator {
  return (a, b) => {
    if (!isNumber(a) || !isNumber(b))
      return (
        temporalArithmetic(symbol, a, b) ??
        fail(`unsupported operands for ${symbol}: '${typeName(defined(a))}' and '${typeName(defined(b))}'`)
      );
    const result = run(asNumber(a), asNumber(b));
    return alwaysFloat || isFloat(a) || isFloat(b) ? float(result) : exact(result);
  };
}

const divisor = (value: number) => value || fail('division by zero');

function modulo(a: number, b: number): number {
  const rest = a % divisor(b);
  return rest !== 0 && rest < 0 !== b < 0 ? rest + b : rest + 0;
}

function power(a: number, b: number): number {
  const result = (b < 0 ? divisor(a) : a) ** b;
  return Number.isFinite(result) ? result : fail('the power is out of range');
}

const [add, multiply, remainder] = [
  arithmetic('+', (a, b) => a + b),
  arithmetic('*', (a, b) => a * b),
  arithmetic('%', modulo),
];
const isSequence = (value: Value): value is Value[] => ['list', 'tuple'].includes(typeName(value));

function times(a: Value, b: Value): Value {
  if (typeof a === 'string') return repeated(a, asInteger(b));
  if (!isSequence(a))
    return isNumber(a) && !isNumber(b) && (typeof b === 'string' || isSequence(b))
      ? times(b, a)
      : multiply(a, b);
  const length = a.length * Math.max(asInteger(b), 0);
  spend(length);
  return sameKind(
    a,
    Array.from({ length }, (_, index) => a[index % a.length] ?? null),
  );
}

/** Unary minus and plus. */
export function signed(sign: number, value: Value): Value {
  if (value instanceof Temporal && value.kind === 'timedelta')
    return new Temporal(value.kind, value.micros * BigInt(sign));
  return (isFloat(value) ? float : exact)(sign * asNumber(value));
}

export const OPERATORS = {
  '+': (a, b) => {
    if (typeof a === 'string' && typeof orTimeText(b) === 'string') return joined([a, asString(b)]);
    if (typeof b === 'string' && typeof orTimeText(a) === 'string') return joined([asString(a), b]);
    return isSequence(a) && isSequence(b) && typeName(a) === typeName(b)
      ? sameKind(a, [...a, ...b])
      : add(a, b);
  },
  '-': arithmetic('-', (a, b) => a - b),
  '*': times,
  '/': arithmetic('/', (a, b) => a / divisor(b), true),
  '//': arithmetic('//', (a, b) => Math.round((a - modulo(a, b)) / b)),
  '%': (a, b) => (typeof a === 'string' ? percentFormat(a, b) : remainder(a, b)),
  '**': (a, b) => arithmetic('**', power, isNumber(b) && asNumber(b) < 0)(a, b),
  '~': (a, b) => joined([str(a), str(b)]),
  '==': equal,
  '!=': (a, b) => !equal(a, b),
  '<': (a, b) => compare(a, b) < 0,
  '<=': (a, b) => compare(a, b) <= 0,
  '>': (a, b) => compare(a, b) > 0,
  '>=': (a, b) => compare(a, b) >= 0,
  in: (a, b) => contains(b, a),
  'not in': (a, b) => !contains(b, a),
} satisfies Record<string, Operator>;

export type OperatorName = keyof typeof OPERATORS;
