// Jinja2 with Python's results, compiled to closures over plain JSON data. docs/jinja.md says why it is our own.
import { assertFits, withBudget, withinStack } from './budget';
import { ExpressionParser } from './expressions';
import { Tokens } from './lexer';
import type { Names } from './names';
import { plain } from './printing';
import { type Compiled, type Reference, renderTemplate } from './rendering';
import { Scope } from './scope';
import { TemplateParser } from './statements';
import { type Dict, truthy } from './values';

export { JinjaError } from './budget';
export { loadJson, redumpJson } from './json-values';
export { datetimeAt } from './temporal';

/** JSON data, by name. A template reads own properties only, and changes nothing. */
export type Variables = Readonly<Record<string, unknown>>;

export interface RenderOptions {
  /** Bounds the output, and every text that is built on the way. */
  maxBytes: number;
  load?: (name: string) => Template | undefined;
}

export interface Template extends Compiled {
  /** The names that it may read, not counting the templates that it refers to. */
  readonly variables: ReadonlySet<string>;
  readonly names: Names;
  readonly references: readonly Reference[];
  render(variables: Variables, options: RenderOptions): string;
}

interface Expression {
  readonly variables: ReadonlySet<string>;
  readonly names: Names;
  evaluate(variables: Variables, options: RenderOptions): unknown;
  test(variables: Variables, options: RenderOptions): boolean;
}

export function compileTemplate(source: string, name?: string): Template {
  const parser = new TemplateParser(
    withinStack(() => new Tokens(source, 'template')),
    name,
  );
  const template: Template = {
    body: withinStack(() => parser.body()),
    blocks: parser.blocks,
    variables: parser.variables,
    names: parser.names,
    references: parser.references,
    render: (variables, { maxBytes, load = () => undefined }) =>
      withBudget(maxBytes, () => {
        const text = renderTemplate(template, new Scope(variables as Dict), load);
        assertFits(Buffer.byteLength(text));
        return text;
      }),
  };
  return template;
}

export function compileExpression(source: string): Expression {
  const tokens = withinStack(() => new Tokens(source, 'expression'));
  const parser = new ExpressionParser(tokens);
  const evaluate = withinStack(() => parser.tuple());
  tokens.expectType('end', 'the end of the expression');
  return {
    variables: parser.variables,
    names: parser.names,
    evaluate: (variables, { maxBytes }) =>
      withBudget(maxBytes, () => plain(evaluate(new Scope(variables as Dict)))),
    test: (variables, { maxBytes }) =>
      withBudget(maxBytes, () => truthy(evaluate(new Scope(variables as Dict)))),
  };
}
