import { getAttribute, getItem, getSlice, UNSUPPORTED_METHODS } from './access';
import { type Arguments, parseArguments } from './arguments';
import { fail, spend } from './budget';
import { FILTERS, named, TESTS } from './filters';
import type { Tokens } from './lexer';
import { Names } from './names';
import { type OperatorName, OPERATORS, signed } from './operators';
import { type Scope, SELF } from './scope';
import {
  Attributes,
  Callable,
  defined,
  exact,
  float,
  keyOf,
  type Keywords,
  list,
  made,
  truthy,
  typeName,
  Undefined,
  type Value,
} from './values';

/** An expression, compiled. A literal also shows its value, a call its parts, and a variable its name, through any filters. */
export type Evaluate = ((scope: Scope) => Value) & {
  literal?: Value;
  callee?: Evaluate;
  args?: Arguments;
  variable?: string;
};
export type Pipe = (value: Value, scope: Scope) => Value;

const CONSTANTS = new Map<string, Value>(
  Object.entries({ true: true, True: true, false: false, False: false, none: null, None: null }),
);
const BINARY_LEVELS: OperatorName[][] = [['+', '-'], ['~'], ['*', '/', '//', '%'], ['**']];
/** For a filter that takes the name of a test or a filter: the position of that argument. */
const NAME_ARGUMENTS = new Map(
  Object.entries({ map: 0, select: 0, reject: 0, selectattr: 1, rejectattr: 1 }),
);
const TOKENS_PER_STEP = 16;
const NO_ELSE = new Undefined('the inline `if` was false, and has no `else`');

const literal = (value: Value): Evaluate => Object.assign(() => value, { literal: value });

export function call(target: Value, args: Value[], keywords: Keywords): Value {
  spend();
  return (target instanceof Callable || target instanceof Attributes) && target.call
    ? target.call(args, keywords)
    : fail(`'${typeName(defined(target))}' object is not callable`);
}

/** Compiles expressions to closures, with Jinja's precedence. */
export class ExpressionParser {
  /** Every name that is read. */
  readonly variables = new Set<string>();

  readonly names = new Names();

  private readonly lastRead = new Map<string, number>();

  constructor(readonly tokens: Tokens) {}

  /** Whether the name has been read since that position of the tokens. */
  hasRead(name: string, since: number): boolean {
    return (this.lastRead.get(name) ?? -1) > since;
  }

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

  expression(conditional = true): Evaluate {
    const start = this.tokens.position;
    let result = this.logical('or');
    while (conditional && this.tokens.take('if')) {
      const [then, condition] = [result, this.logical('or')];
      const otherwise = this.tokens.take('else') ? this.expression() : () => NO_ELSE;
      result = (scope) => (truthy(condition(scope)) ? then : otherwise)(scope);
    }
    // A long expression is work, even if none of its parts is.
    const cost = Math.floor((this.tokens.position - start) / TOKENS_PER_STEP);
    return cost ? Object.assign((scope: Scope) => (spend(cost), result(scope)), result) : result;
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
    return (scope) => signed(sign, operand(scope));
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
      return literal(type === 'float' ? float(number) : exact(number, line));
    }
    if (type === 'string') {
      let text = '';
      while (tokens.peek().type === 'string') text += tokens.next().value;
      return literal(text);
    }
    const name = tokens.expectType('name', 'an expression');
    if (CONSTANTS.has(name)) return literal(CONSTANTS.get(name) ?? null);
    if (name === 'lipsum') fail('"lipsum" is not supported', line);
    if (name === 'self' && tokens.at('.')) return (scope) => scope.get(SELF);
    this.variables.add(name);
    this.lastRead.set(name, tokens.position);
    this.names.reads(name, line);
    return Object.assign((scope: Scope) => scope.get(name), { variable: name });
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
    return tokens.at('(') ? this.postfix(this.called(target)) : target;
  }

  private called(callee: Evaluate): Evaluate {
    const args = parseArguments(this);
    return Object.assign((scope: Scope) => call(callee(scope), ...args(scope)), { callee, args });
  }

  private filtered(first: Evaluate): Evaluate {
    const { variable } = first;
    if (variable && this.allowsUndefined()) this.names.settles(variable);
    const pipe = this.tokens.take('|') ? this.filter() : this.tokens.take('is') ? this.test() : undefined;
    if (pipe) return this.filtered(Object.assign((scope: Scope) => pipe(first(scope), scope), { variable }));
    return this.tokens.at('(') ? this.filtered(this.called(first)) : first;
  }

  /** Whether a filter or a test follows that is there for what may be undefined. */
  private allowsUndefined(): boolean {
    const { tokens } = this;
    const { value } = tokens.peek(tokens.peek(1).value === 'not' ? 2 : 1);
    return tokens.at('|') ? /^d(efault)?$/.test(value) : tokens.at('is') && /^(un)?defined$/.test(value);
  }

  filter(): Pipe {
    const { line } = this.tokens.peek();
    const name = this.tokens.expectType('name', 'the name of a filter');
    const [apply, args] = [named(FILTERS, 'filter', name, line), parseArguments(this)];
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
    const args = parseArguments(this, bare && [bare]);
    return (value, scope) => truthy(holds(value, ...args(scope))) !== negated;
  }

  separated<Item>(closing: string, item: () => Item): Item[] {
    const items: Item[] = [];
    while (!this.tokens.take(closing)) {
      items.push(item());
      if (!this.tokens.at(closing)) this.tokens.expect(',');
    }
    return items;
  }
}
