import { fail, spend } from './budget';
import { call, type Evaluate } from './expressions';
import { str } from './printing';
import { type Rendering, silent, type Statement } from './rendering';
import { Scope } from './scope';
import type { TemplateParser } from './statements';
import { Attributes, type Keywords, made, Undefined, type Value } from './values';

/** Each with its default, if it has one. */
type Parameters = Map<string, Evaluate | undefined>;

function parseParameters(parser: TemplateParser): Parameters {
  const { tokens } = parser;
  if (!tokens.take('(')) return new Map();
  return new Map(
    parser.separated(')', () => [
      tokens.expectType('name', 'a name'),
      tokens.take('=') ? parser.expression() : undefined,
    ]),
  );
}

/** Reads a macro's body, and gives what makes the macro in a scope. */
function parseMacro(parser: TemplateParser, name: string | null, parameters: Parameters, end: string) {
  const start = parser.tokens.position;
  const body = parser.until(end);
  // A macro takes what its parameters leave over only if its body asks for it.
  const catches = (special: string) => parser.hasRead(special, start) && !parameters.has(special);
  const [varargs, kwargs, caller] = [catches('varargs'), catches('kwargs'), parser.hasRead('caller', start)];
  const names = [...parameters.keys()];
  parser.names.settles([name ?? [], names, 'varargs', 'kwargs', 'caller']);

  function bind(args: Value[], keywords: Keywords, scope: Scope): void {
    spend(names.length / 4);
    if (varargs) scope.assigned.set('varargs', made('tuple', args.slice(names.length)));
    else if (args.length > names.length) fail(`the macro takes at most ${names.length} arguments`);
    const rest = new Map(keywords);
    const given = (own: string, value: Value | undefined) => {
      scope.assigned.set(
        own,
        value === undefined ? new Undefined(`parameter '${own}' was not provided`) : value,
      );
    };
    const taken = (own: string) => {
      const value = rest.get(own);
      rest.delete(own);
      return value;
    };
    // The body of a `call` goes on seeing the `caller` of the macro around it.
    const ownsCaller = (name !== null || keywords.has('caller')) && !parameters.has('caller');
    if (ownsCaller && (caller || !kwargs)) given('caller', taken('caller'));
    names.forEach((own, index) => given(own, index < args.length ? args[index] : taken(own)));
    if (kwargs) scope.assigned.set('kwargs', new Map<Value, Value>(rest));
    else for (const [own] of rest) fail(`the macro takes no keyword argument '${own.slice(0, 80)}'`);
    for (const own of names.slice(args.length)) {
      const fallback = parameters.get(own);
      if (fallback && !keywords.has(own)) given(own, fallback(scope));
    }
  }

  const facts = new Map(Object.entries({ name, catch_varargs: varargs, catch_kwargs: kwargs, caller }));
  const get = (fact: string) => (fact === 'arguments' ? made('tuple', [...names]) : facts.get(fact));
  return (home: Scope, rendering: Rendering) =>
    new Attributes('macro', { get }, (args, keywords) => {
      const scope = new Scope(home);
      bind(args, keywords, scope);
      // Whatever has been extended meanwhile, a macro's text is shown.
      return body(scope, { ...rendering, parent: undefined });
    });
}

export function macroTag(parser: TemplateParser): Statement {
  const name = parser.tokens.expectType('name', "the macro's name");
  const macro = parseMacro(parser, name, parseParameters(parser), 'endmacro');
  return silent((scope, rendering) => scope.assigned.set(name, macro(scope, rendering)));
}

export function callTag(parser: TemplateParser): Statement {
  const [parameters, { callee, args }] = [parseParameters(parser), parser.expression()];
  if (!callee || !args) return parser.tokens.unexpected('a call');
  const caller = parseMacro(parser, null, parameters, 'endcall');
  return (scope, rendering) => {
    const [positional, keywords] = args(scope);
    return str(call(callee(scope), positional, keywords.set('caller', caller(scope, rendering))));
  };
}
