import { fail, JinjaError, joined, spend } from './budget';
import { call, type Evaluate, ExpressionParser, type Pipe } from './expressions';
import type { Tokens } from './lexer';
import { str } from './printing';
import {
  assign,
  loopAt,
  macro,
  type Parameter,
  renderBlock,
  type Rendering,
  renderTemplate,
  type Statement,
  type Target,
} from './rendering';
import { Scope } from './scope';
import { Attributes, itemsOf, truthy, Undefined, type Value } from './values';

export interface Reference {
  name: string;
  line: number;
  optional: boolean;
}

const NOTHING: Statement = () => '';

/** A statement that prints nothing. */
function silent(act: (scope: Scope, rendering: Rendering) => unknown): Statement {
  return (scope, rendering) => (act(scope, rendering), '');
}

/** Compiles a template's tags to closures. */
export class TemplateParser extends ExpressionParser {
  readonly references: Reference[] = [];
  readonly blocks = new Map<string, Statement>();

  constructor(
    tokens: Tokens,
    private readonly name: string | undefined,
  ) {
    super(tokens);
  }

  /** Statements up to one of the tags `ends`, whose name is left to be read. */
  body(...ends: string[]): Statement {
    const { tokens, name } = this;
    const parts: [Statement, number][] = [];
    for (let token; (token = tokens.next()).type !== 'end';) {
      if (token.type === 'tag' && tokens.at(...ends)) break;
      parts.push([
        token.type === 'text' ? this.text(token.value) : token.type === 'print' ? this.print() : this.tag(),
        token.line,
      ]);
      if (token.type !== 'text') this.close();
    }
    if (ends.length > 0 && !tokens.at(...ends)) tokens.unexpected(`"${ends.at(-1) ?? ''}"`);
    return (scope, rendering) => {
      const texts = parts.map(([statement, line]) => {
        try {
          spend();
          const text = statement(scope, rendering);
          // After `extends`, only the parent prints.
          return rendering.parent ? '' : text;
        } catch (error) {
          throw error instanceof JinjaError && error.line === undefined
            ? Object.assign(error, { line, template: name })
            : error;
        }
      });
      return joined(texts);
    };
  }

  private text(text: string): Statement {
    return () => text;
  }

  private print(): Statement {
    const value = this.tuple();
    return (scope, { parent }) => (parent ? '' : str(value(scope)));
  }

  private close(): void {
    this.tokens.expectType('close', 'the end of the tag');
  }

  /** The rest of this tag, its body, and the name of the tag that ends it. */
  private until(end: string): Statement {
    this.close();
    const body = this.body(end);
    this.tokens.next();
    return body;
  }

  private tag(): Statement {
    const { line } = this.tokens.peek();
    const tag = this.tokens.expectType('name', 'the name of a tag');
    const parsers: Record<string, () => Statement> = {
      if: () => this.condition(),
      for: () => this.loop(),
      set: () => this.assignment(),
      with: () => this.with(),
      filter: () => this.printed(this.captured(this.filters([this.filter()]), 'endfilter')),
      macro: () => this.macro(),
      call: () => this.callBlock(),
      block: () => this.block(),
      extends: () => this.extends(),
      include: () => this.include(),
      import: () => this.import(false),
      from: () => this.import(true),
    };
    return (
      (Object.hasOwn(parsers, tag) ? parsers[tag] : undefined)?.() ??
      fail(`the tag "${tag}" is unknown, not supported, or out of place`, line)
    );
  }

  private condition(): Statement {
    const condition = this.tuple(false);
    this.close();
    const then = this.body('elif', 'else', 'endif');
    const { value: next } = this.tokens.next();
    const otherwise = next === 'elif' ? this.condition() : next === 'else' ? this.until('endif') : NOTHING;
    return (scope, rendering) => (truthy(condition(scope)) ? then : otherwise)(scope, rendering);
  }

  private target(): Target {
    const one = (): Target =>
      this.tokens.take('(') ? this.separated(')', one) : this.tokens.expectType('name', 'a name');
    const targets = [one()];
    while (this.tokens.take(',')) targets.push(one());
    return targets.length > 1 ? targets : (targets[0] ?? []);
  }

  private loop(): Statement {
    const { tokens } = this;
    const target = this.target();
    tokens.expect('in');
    const source = this.tuple(false);
    const condition = tokens.take('if') ? this.expression() : undefined;
    if (tokens.at('recursive')) fail('a recursive loop is not supported; use a macro', tokens.peek().line);
    this.close();
    const body = this.body('else', 'endfor');
    const otherwise = tokens.next().value === 'else' ? this.until('endfor') : NOTHING;
    return (outer, rendering) => {
      const scopeFor = (item: Value) => {
        const scope = new Scope(outer);
        assign(target, item, scope);
        return scope;
      };
      const candidates = itemsOf(source(outer)).values();
      const items: Value[] = [];
      // As in Python, an item is tested only when it is needed, since the body may change the answer.
      const upTo = (count: number) => {
        for (let next; items.length < count && !(next = candidates.next()).done;) {
          if (!condition || truthy(condition(scopeFor(next.value)))) items.push(next.value);
        }
        return items;
      };
      const [changes, texts]: [Value[], string[]] = [[], []];
      for (let index = 0; upTo(index + 1).length > index; index++) {
        const scope = scopeFor(items[index] ?? null);
        spend(4);
        scope.assigned.set('loop', loopAt(upTo, index, changes));
        texts.push(body(scope, rendering));
      }
      return items.length > 0 ? joined(texts) : otherwise(new Scope(outer), rendering);
    };
  }

  private filters(pipes: Pipe[] = []): Pipe[] {
    while (this.tokens.take('|')) pipes.push(this.filter());
    return pipes;
  }

  private captured(pipes: Pipe[], end: string): (scope: Scope, rendering: Rendering) => Value {
    const body = this.until(end);
    return (scope, rendering) =>
      pipes.reduce<Value>(
        (value, pipe) => pipe(value, scope),
        body(new Scope(scope), { ...rendering, parent: undefined }),
      );
  }

  private printed(value: (scope: Scope, rendering: Rendering) => Value): Statement {
    return (scope, rendering) => str(value(scope, rendering));
  }

  private assignment(): Statement {
    const { tokens } = this;
    const target = this.target();
    const attribute =
      typeof target === 'string' && tokens.take('.') ? tokens.expectType('name', 'a name') : undefined;
    const value = tokens.take('=') ? this.tuple() : this.captured(this.filters(), 'endset');
    if (attribute === undefined)
      return silent((scope, rendering) => assign(target, value(scope, rendering), scope));
    return silent((scope, rendering) => {
      const owner = scope.get(target as string);
      if (!(owner instanceof Attributes) || owner.kind !== 'namespace')
        fail('only an attribute of a namespace can be assigned');
      (owner.values as Map<string, Value>).set(attribute, value(scope, rendering));
    });
  }

  private with(): Statement {
    const pairs: [Target, Evaluate][] = [];
    while (this.tokens.peek().type === 'name') {
      pairs.push([this.target(), (this.tokens.expect('='), this.expression())]);
      this.tokens.take(',');
    }
    const body = this.until('endwith');
    return (outer, rendering) => {
      const scope = new Scope(outer);
      for (const [target, value] of pairs) assign(target, value(outer), scope);
      return body(scope, rendering);
    };
  }

  private parameters(): Parameter[] {
    const { tokens } = this;
    return tokens.take('(')
      ? this.separated(')', () => [
          tokens.expectType('name', 'a name'),
          tokens.take('=') ? this.expression() : undefined,
        ])
      : [];
  }

  private macro(): Statement {
    const { line } = this.tokens.peek();
    const [name, parameters, body] = [
      this.tokens.expectType('name', "the macro's name"),
      this.parameters(),
      this.until('endmacro'),
    ];
    if (this.variables.has('varargs') || this.variables.has('kwargs'))
      fail('"varargs" and "kwargs" are not supported', line);
    return silent((scope, rendering) => scope.assigned.set(name, macro(parameters, body, scope, rendering)));
  }

  private callBlock(): Statement {
    const [parameters, { callee, args }] = [this.parameters(), this.expression()];
    if (!callee || !args) return this.tokens.unexpected('a call');
    const body = this.until('endcall');
    return this.printed((scope, rendering) => {
      const [positional, keywords] = args(scope);
      return call(
        callee(scope),
        positional,
        keywords.set('caller', macro(parameters, body, scope, rendering)),
      );
    });
  }

  private block(): Statement {
    const { tokens } = this;
    const [{ line }, name, scoped] = [
      tokens.peek(),
      tokens.expectType('name', "the block's name"),
      tokens.take('scoped'),
    ];
    if (this.blocks.has(name)) fail(`the block "${name}" is defined twice`, line);
    this.blocks.set(name, this.until('endblock'));
    tokens.take(name);
    return (scope, rendering) =>
      rendering.parent ? '' : renderBlock(name, scoped ? scope : rendering.top, rendering);
  }

  /** Only a literal, so that no user's text can pick a template. */
  private reference(): Reference {
    const { tokens } = this;
    const { line } = tokens.peek();
    const { literal: name } = this.expression();
    if (typeof name !== 'string') fail('the name of a template must be a plain string', line);
    const optional = tokens.take('ignore');
    if (optional) tokens.expect('missing');
    this.references.push({ name, line, optional });
    return { name, line, optional };
  }

  private withContext(byDefault: boolean): boolean {
    if (!this.tokens.at('with', 'without')) return byDefault;
    const { value } = this.tokens.next();
    this.tokens.expect('context');
    return value === 'with';
  }

  private extends(): Statement {
    const { name } = this.reference();
    return silent((_scope, rendering) => (rendering.parent = loaded(name, rendering)));
  }

  private include(): Statement {
    const [{ name, optional }, shares] = [this.reference(), this.withContext(true)];
    return (scope, rendering) =>
      optional && !rendering.load(name)
        ? ''
        : renderTemplate(loaded(name, rendering), new Scope(shares ? scope : {}), rendering.load);
  }

  private import(picksNames: boolean): Statement {
    const { tokens } = this;
    const { name } = this.reference();
    const word = () => tokens.expectType('name', 'a name');
    const aliases: [member: string | undefined, alias: string][] = [];
    tokens.expect(picksNames ? 'import' : 'as');
    do {
      const first = word();
      aliases.push(picksNames ? [first, tokens.take('as') ? word() : first] : [undefined, first]);
    } while (picksNames && tokens.take(','));
    const shares = this.withContext(false);
    return silent((scope, rendering) => {
      const module = new Scope(shares ? scope : {});
      renderTemplate(loaded(name, rendering), module, rendering.load);
      for (const [member, alias] of aliases) {
        const exported = (own: string) =>
          module.assigned.has(own) ? module.get(own) : new Undefined(`${name} does not export '${own}'`);
        scope.assigned.set(
          alias,
          member === undefined ? new Attributes('module', module.assigned) : exported(member),
        );
      }
    });
  }
}

function loaded(name: string, rendering: Rendering) {
  return rendering.load(name) ?? fail(`there is no template "${name}"`);
}
