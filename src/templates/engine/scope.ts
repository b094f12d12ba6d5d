import { dictOf } from './access';
import { fail, spend } from './budget';
import {
  asInteger,
  Attributes,
  Callable,
  type Dict,
  lookUp,
  made,
  signature,
  Undefined,
  type Value,
} from './values';

function range(args: Value[]): Value {
  const [start = 0, end = fail('range needs an argument'), step = 1] = (
    args.length === 1 ? [0, ...args] : args
  ).map(asInteger);
  const length = Math.max(Math.ceil((end - start) / (step || fail('the step of a range cannot be zero'))), 0);
  spend(length);
  return made(
    'range',
    Array.from({ length }, (_, index) => start + index * step),
  );
}

const joiner = signature<null>('sep', (_, separator = ', ') => {
  let calls = 0;
  return new Callable(() => (calls++ ? separator : ''));
});

function cycler(items: Value[]): Value {
  let position = 0;
  const current = () => items[position % items.length] ?? null;
  const methods = new Map([
    ['next', new Callable(() => items[position++ % items.length] ?? null)],
    ['reset', new Callable(() => ((position = 0), null))],
  ]);
  const get = (name: string) => {
    if (name === 'pos') return position % items.length;
    return name === 'current' ? current() : name === 'items' ? made('tuple', [...items]) : methods.get(name);
  };
  return new Attributes('cycler', { get });
}

export const GLOBALS = new Map<string, Value>([
  ['range', new Callable(range)],
  ['dict', new Callable(dictOf)],
  ['namespace', new Callable((args, keywords) => new Attributes('namespace', dictOf(args, keywords)))],
  ['joiner', new Callable((args, keywords) => joiner(null, args, keywords))],
  ['cycler', new Callable(cycler)],
]);

/** The name under which a scope holds `self`. No template can write it, so a variable may be called self too. */
export const SELF = '(self)';

/** What a part of a template has assigned, on top of what surrounds it. */
export class Scope {
  readonly assigned = new Map<string, Value>();

  constructor(private readonly outer: Scope | Dict) {}

  get(name: string): Value {
    if (this.assigned.has(name)) return this.assigned.get(name) ?? null;
    if (this.outer instanceof Scope) return (spend(1 / 16), this.outer.get(name));
    const given = lookUp(this.outer, name);
    return given === undefined ? (GLOBALS.get(name) ?? new Undefined(`'${name}' is undefined`)) : given;
  }
}
