import { fail, joined, spend } from './budget';
import type { Evaluate } from './expressions';
import { Scope } from './scope';
import { Attributes, Callable, equal, itemsOf, type Keywords, Undefined, type Value } from './values';

/** One template at work, with those that it extends. */
export interface Rendering {
  load: (name: string) => Compiled | undefined;
  /** For each block, its bodies from the child's to the root's. */
  blocks: Map<string, Statement[]>;
  top: Scope;
  parent?: Compiled;
}

export type Statement = (scope: Scope, rendering: Rendering) => string;

export interface Compiled {
  body: Statement;
  blocks: Map<string, Statement>;
}

export function renderTemplate(template: Compiled, top: Scope, load: Rendering['load']): string {
  const rendering: Rendering = { load, top, blocks: new Map() };
  const parts: string[] = [];
  for (let current: Compiled | undefined = template; current; current = rendering.parent) {
    spend(100);
    rendering.parent = undefined;
    for (const [name, body] of current.blocks)
      rendering.blocks.set(name, [...(rendering.blocks.get(name) ?? []), body].slice(0, 100));
    parts.push(current.body(top, rendering));
  }
  return joined(parts);
}

export function renderBlock(name: string, outer: Scope, rendering: Rendering, level = 0): string {
  const scope = new Scope(outer);
  scope.assigned.set('super', new Callable(() => renderBlock(name, outer, rendering, level + 1)));
  return (rendering.blocks.get(name)?.[level] ?? fail(`the block "${name}" has no parent`))(scope, rendering);
}

/** A name, or names to unpack a value into. */
export type Target = string | Target[];

export function assign(target: Target, value: Value, scope: Scope): void {
  if (typeof target === 'string') return void scope.assigned.set(target, value);
  const items = itemsOf(value);
  if (items.length !== target.length) fail(`expected ${target.length} values to unpack, not ${items.length}`);
  target.forEach((one, index) => assign(one, items[index] ?? null, scope));
}

/**
 * `upTo(n)` gives the loop's items, at least the first n if there are that many.
 * `changes` holds what `loop.changed` saw last.
 */
export function loopAt(upTo: (count: number) => Value[], index0: number, changes: Value[]): Attributes {
  const neighbour = (at: number) =>
    at in upTo(at + 1) ? (upTo(0)[at] ?? null) : new Undefined('the loop has no such item');
  const get = (name: string): Value | undefined => {
    if (name === 'previtem' || name === 'nextitem') return neighbour(index0 + (name === 'nextitem' ? 1 : -1));
    if (name === 'cycle') return new Callable((args) => args[index0 % args.length] ?? null);
    if (name === 'changed') return new Callable((args) => !equal(changes[0] ?? null, (changes[0] = args)));
    if (name === 'last') return upTo(index0 + 2).length === index0 + 1;
    const { length } = upTo(/^(length|revindex)/.test(name) ? Infinity : 0);
    const revindex = length - index0;
    const counts = {
      index0,
      index: index0 + 1,
      revindex,
      revindex0: revindex - 1,
      first: index0 === 0,
      length,
      depth: 1,
      depth0: 0,
    };
    return Object.hasOwn(counts, name) ? counts[name as keyof typeof counts] : undefined;
  };
  return new Attributes('loop', { get });
}

export type Parameter = [name: string, fallback: Evaluate | undefined];

export function macro(parameters: Parameter[], body: Statement, home: Scope, rendering: Rendering): Callable {
  return new Callable((args: Value[], keywords: Keywords) => {
    const scope = new Scope(home);
    if (args.length > parameters.length) fail(`the macro takes at most ${parameters.length} arguments`);
    for (const [name, value] of keywords) {
      if (name !== 'caller' && parameters.findIndex(([own]) => own === name) < args.length)
        fail(`the macro takes no keyword argument '${name}'`);
      scope.assigned.set(name, value);
    }
    for (const [index, [name, fallback]] of parameters.entries()) {
      if (index < args.length) scope.assigned.set(name, args[index] ?? null);
      else if (!keywords.has(name))
        scope.assigned.set(
          name,
          fallback ? fallback(scope) : new Undefined(`parameter '${name}' was not provided`),
        );
    }
    // Whatever has been extended meanwhile, a macro's text is shown.
    return body(scope, { ...rendering, parent: undefined });
  });
}
