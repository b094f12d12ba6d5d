import type { Type } from '@nestjs/common';
import { z } from 'zod';
import { isObject } from '../common/json';
import { unknownKey } from './key-hints';
import type { Key, Place } from './problems';

/** A mapping with fixed keys. Any other key is refused with a hint. */
export function section<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape> {
  const error = ({ path }: { path?: PropertyKey[] }) => unknownKey(String(path?.at(-1)), Object.keys(shape));
  return z.object(shape).catchall(z.custom(() => false, { error }));
}

/** A key with nothing under it means the same as one that is left out. */
export function orEmpty<Schema extends z.ZodType>(schema: Schema, empty: object = {}) {
  return z.preprocess((value) => value ?? empty, schema);
}

/** Optional, where `${NAME:-}` of a variable that is not set counts as left out. */
export function orUnset<Schema extends z.ZodType>(schema: Schema) {
  return z.preprocess((value) => (value === '' || value === null ? undefined : value), schema.optional());
}

/** Picks the schema by the value's form, so that an error speaks of one form and not of all. */
export function byForm<Schema extends z.ZodType>(pick: (value: unknown) => Schema) {
  return z.unknown().transform((value, context) => {
    const result = pick(value).safeParse(value, { error: plainMessage });
    for (const { path, message } of result.error?.issues ?? [])
      context.addIssue({ code: 'custom', path, message });
    return result.data as z.output<Schema>;
  });
}

/** A Jinja source or, in a definition written in TypeScript, a function. */
export function orFunction<Fn, Schema extends z.ZodType>(schema: Schema) {
  return byForm((value) => (typeof value === 'function' ? z.custom<Fn>() : schema));
}

export const text = z.preprocess(
  (value) => (typeof value === 'number' || typeof value === 'boolean' ? String(value) : value),
  z.string(),
);

export const name = text.pipe(z.string().min(1));

/** The agents to which something is limited. */
export const someAgents = z.array(name).min(1, 'needs at least one agent; leave it out for all').optional();

/** Goes into a header. One read from a file often ends in a line break. */
export const secret = text.pipe(
  z
    .string()
    .trim()
    .regex(/^[\x21-\x7e]+$/, 'must be ASCII text without spaces'),
);

export function numeric(schema: z.ZodNumber) {
  return z.preprocess((value) => (typeof value === 'string' && value.trim() ? Number(value) : value), schema);
}

export const count = numeric(z.number().int().positive());

/** Timers cannot wait much longer than 24 days. */
export const seconds = numeric(z.number().positive().max(2_000_000));

export const flag = z.preprocess(
  (value) => (value === 'true' || value === 'false' ? value === 'true' : value),
  z.boolean(),
);

export const httpUrl = z.url({ protocol: /^https?$/, error: 'must be an http:// or https:// URL' });

export const freeForm = z.custom<Record<string, unknown>>(isObject, { error: 'must be a mapping' });

/** A JSON Schema or, in TypeScript, a class with class-validator rules. */
export const parametersSource = orFunction<Type<object>, typeof freeForm>(freeForm);

const TYPE_NAMES: Record<string, string> = {
  object: 'a mapping',
  record: 'a mapping',
  array: 'a list',
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
};

function plainMessage(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.input === undefined) return 'is required';
  return issue.code === 'invalid_type'
    ? `must be ${TYPE_NAMES[issue.expected] ?? issue.expected}`
    : undefined;
}

/** The checked value, or nothing after reporting each thing that is wrong with it. */
export function check<Schema extends z.ZodType>(
  schema: Schema,
  value: unknown,
  place: Place,
): z.output<Schema> | undefined {
  const result = schema.safeParse(value, { error: plainMessage });
  for (const { path, message } of result.error?.issues ?? []) place.at(...(path as Key[])).report(message);
  return result.data;
}

/** HTTP headers, with their names in lower case. */
export const headerMap = z.record(
  z
    .string()
    .regex(/^[\w!#$%&'*+.^`|~-]+$/, 'is not a header name')
    .toLowerCase(),
  text.pipe(z.string().regex(/^[\t\x20-\x7e\x80-\xff]*$/, 'must be one line of Latin text')),
);
