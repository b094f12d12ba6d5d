import { getAttribute, getItem, getSlice, UNSUPPORTED_METHODS } from './access';
import { fail, spend } from './budget';
import { FILTERS, named, TESTS } from './filters';
import type { Tokens } from './lexer';
import { type OperatorName, OPERATORS } from './operators';
import type { Scope } from './scope';
import {
  asNumber,
  Callable,
  defined,
  exact,
  float,
  isFloat,
  keyOf,
  type Keywords,
  list,
  made,
  truthy,
  typeName,
  Undefined,
  type Value,
} from './values';

/** An expression, compiled. A literal also shows its value, and a call its parts. */
export type Evaluate = ((scope: Scope) => Value) & { literal?: Value; callee?: Evaluate; args?: Arguments };
export type Arguments = ((scope: Scope) => [Value[], Keywords]) & { positional: Evaluate[] };
export type Pipe = (value: Value, scope: Scope) => Value;

const CONSTANTS = new Map<string, Value>(
  Object.entries({ true: true, True: true, false: false, False: false, none: null, None: null }),
);
const BINARY_LEVELS: OperatorName[][] = [['+', '-'], ['~'], ['*', '/', '//', '%'], ['**']];
/** For a filter that takes the name of a test or a filter: the position of that argument. */
const NAME_ARGUMENTS = new Map(
  Object.entries({ map: 0, select: 0, reject: 0, selectattr: 1, rejectattr: 1 }),
);
const NOTHING = new Undefined('the inline `if` was false, and has no `else`');

const literal = (value: Value): Evaluate => Object.assign(() => value, { literal: value });

export function call(target: Value, args: Value[], keywords: Keywords): Value {
  spend();
  return target instanceof Callable
    ? target.call(args, keywords)
    : fail(`'${typeName(defined(target))}' object is not callable`);
}

/** Compiles expressions to closures, with Jinja's precedence. */
export class ExpressionParser {
  /** Every name that is read. */
  readonly variables = new Set<string>();

  constructor(protected readonly tokens: Tokens) {}

  /** An expression, or several with commas between them. */
  tuple(conditional = true): Evaluate {
    const first = this.expression(conditional);
    if (!this.tokens.at(',')) return first;
    const items = [first];
    while (
      this.tokens.take(',') &&
      !this.tokens.at(')') &&
      !['close', 'end'].includes(this.tokens.peek().type)
    ) {
      items.push(this.expression(conditional));
    }
    return (scope) =>
      made(
        'tuple',
        items.map((item) => item(scope)),
      );
  }

  protected expression(conditional = true): Evaluate {
    let result = this.logical('or');
    while (conditional && this.tokens.take('if')) {
      const [then, condition] = [result, this.logical('or')];
      const otherwise = this.tokens.take('else') ? this.expression() : () => NOTHING;
      result = (scope) => (truthy(condition(scope)) ? then : otherwise)(scope);
    }
    return result;
  }

  private logical(word: 'or' | 'and'): Evaluate {
    const operand = () => (word === 'or' ? this.logical('and') : this.negation());
    let result = operand();
    while (this.tokens.take(word)) {
      const [left, right] = [result, operand()];
      result = (scope) => {
        const value = left(scope);
        return truthy(value) === (word === 'or') ? value : right(scope);
      };
    }
    return result;
  }

  private negation(): Evaluate {
    if (!this.tokens.take('not')) return this.comparison();
    const operand = this.negation();
    return (scope) => !truthy(operand(scope));
  }

  private comparison(): Evaluate {
    const { tokens } = this;
    const first = this.binary(0);
    const links: [OperatorName, Evaluate][] = [];
    while (
      tokens.at('==', '!=', '<', '<=', '>', '>=', 'in') ||
      (tokens.at('not') && tokens.peek(1).value === 'in')
    ) {
      const negated = tokens.take('not') ? 'not ' : '';
      links.push([(negated + tokens.next().value) as OperatorName, this.binary(0)]);
    }
    if (links.length === 0) return first;
    return (scope) => {
      let left = first(scope);
      return links.every(([symbol, right]) => OPERATORS[symbol](left, (left = right(scope))));
    };
  }

  private binary(level: number): Evaluate {
    const symbols = BINARY_LEVELS[level];
    if (!symbols) return this.filtered(this.unary());
    let result = this.binary(level + 1);
    while (this.tokens.at(...symbols)) {
      const [left, operate, right] = [
        result,
        OPERATORS[this.tokens.next().value as OperatorName],
        this.binary(level + 1),
      ];
      result = (scope) => operate(left(scope), right(scope));
    }
    return result;
  }

  private unary(): Evaluate {
    if (!this.tokens.at('-', '+')) return this.postfix(this.primary());
    const [sign, operand] = [this.tokens.next().value === '-' ? -1 : 1, this.unary()];
    return (scope) => {
      const value = operand(scope);
      return (isFloat(value) ? float : exact)(sign * asNumber(value));
    };
  }

  private primary(): Evaluate {
    const { tokens } = this;
    if (tokens.take('(')) {
      const inner = tokens.at(')') ? () => made('tuple', []) : this.tuple();
      tokens.expect(')');
      return inner;
    }
    if (tokens.take('[')) {
      const items = this.separated(']', () => this.expression());
      return (scope) => list(items.map((item) => item(scope)));
    }
    if (tokens.take('{')) {
      const pairs = this.separated(
        '}',
        () => [this.expression(), (tokens.expect(':'), this.expression())] as const,
      );
      return (scope) => new Map(pairs.map(([key, value]) => [keyOf(key(scope)), value(scope)]));
    }
    const { type, line } = tokens.peek();
    if (type === 'integer' || type === 'float') {
      const number = Number(tokens.next().value.replaceAll('_', ''));
      return literal(type === 'float' ? float(number) : exact(number));
    }
    if (type === 'string') {
      let text = '';
      while (tokens.peek().type === 'string') text += tokens.next().value;
      return literal(text);
    }
    const name = tokens.expectType('name', 'an expression');
    if (CONSTANTS.has(name)) return literal(CONSTANTS.get(name) ?? null);
    if (name === 'lipsum' || (name === 'self' && tokens.at('.'))) fail(`"${name}" is not supported`, line);
    this.variables.add(name);
    return (scope) => scope.get(name);
  }

  private postfix(target: Evaluate): Evaluate {
    const { tokens } = this;
    if (tokens.take('.')) {
      const { type, line } = tokens.peek();
      const name =
        type === 'integer' ? tokens.next().value : tokens.expectType('name', 'the name of an attribute');
      if (UNSUPPORTED_METHODS.has(name) && tokens.at('('))
        fail(`the method "${name}" is not supported`, line);
      return this.postfix((scope) =>
        type === 'integer' ? getItem(target(scope), Number(name)) : getAttribute(target(scope), name),
      );
    }
    if (tokens.take('[')) {
      const part = () => (tokens.at(':', ']') ? literal(null) : this.expression());
      const parts = [tokens.at(':') ? part() : this.expression()];
      while (parts.length < 3 && tokens.take(':')) parts.push(part());
      tokens.expect(']');
      return this.postfix((scope) => {
        const [value, keys] = [target(scope), parts.map((one) => one(scope))];
        return keys.length === 1 ? getItem(value, keys[0] ?? null) : getSlice(value, keys);
      });
    }
    if (!tokens.at('(')) return target;
    const args = this.arguments();
    return this.postfix(
      Object.assign((scope: Scope) => call(target(scope), ...args(scope)), { callee: target, args }),
    );
  }

  private filtered(first: Evaluate): Evaluate {
    const pipe = this.tokens.take('|') ? this.filter() : this.tokens.take('is') ? this.test() : undefined;
    return pipe ? this.filtered((scope) => pipe(first(scope), scope)) : first;
  }

  protected filter(): Pipe {
    const { line } = this.tokens.peek();
    const name = this.tokens.expectType('name', 'the name of a filter');
    const [apply, args] = [named(FILTERS, 'filter', name, line), this.arguments()];
    const inner = args.positional[NAME_ARGUMENTS.get(name) ?? -1]?.literal;
    if (typeof inner === 'string')
      named(name === 'map' ? FILTERS : TESTS, name === 'map' ? 'filter' : 'test', inner, line);
    return (value, scope) => (spend(), apply(value, ...args(scope)));
  }

  private test(): Pipe {
    const { tokens } = this;
    const [{ line }, negated] = [tokens.peek(), tokens.take('not')];
    const holds = named(TESTS, 'test', tokens.expectType('name', 'the name of a test'), line);
    const startsOperand =
      ['name', 'string', 'integer', 'float'].includes(tokens.peek().type) || tokens.at('[', '{');
    const bare = startsOperand && !tokens.at('else', 'or', 'and') ? this.postfix(this.primary()) : undefined;
    const args = this.arguments(bare && [bare]);
    return (value, scope) => truthy(holds(value, ...args(scope))) !== negated;
  }

  /** A call's arguments, if a bracket follows. */
  private arguments(positional: Evaluate[] = []): Arguments {
    const { tokens } = this;
    const keywords: [string, Evaluate][] = [];
    if (tokens.take('(')) {
      this.separated(')', () => {
        if (tokens.at('*', '**'))
          fail(`"${tokens.peek().value}" in a call is not supported`, tokens.peek().line);
        const { type, value } = tokens.peek(1);
        if (type === 'symbol' && value === '=')
          keywords.push([tokens.expectType('name', 'a name'), (tokens.next(), this.expression())]);
        else positional.push(this.expression());
      });
    }
    const evaluate = (scope: Scope): [Value[], Keywords] => [
      positional.map((one) => one(scope)),
      new Map(keywords.map(([name, one]) => [name, one(scope)])),
    ];
    return Object.assign(evaluate, { positional });
  }

  protected separated<Item>(closing: string, item: () => Item): Item[] {
    const items: Item[] = [];
    while (!this.tokens.take(closing)) {
      items.push(item());
      if (!this.tokens.at(closing)) this.tokens.expect(',');
    }
    return items;
  }
}
