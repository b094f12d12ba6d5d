import { JMESPathTypeError, search } from '@aws-lambda-powertools/jmespath';
import { messageOf } from './errors';
import { isObject, type Json, toJson } from './json';

const LONGEST_PATH = 2000;
const MOST_COPIES = 256;

/** The library reads inherited members, so `constructor` would reach a JS function. */
function withoutPrototypes(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withoutPrototypes);
  if (!isObject(value)) return value ?? null;
  const bare = Object.create(null) as Record<string, unknown>;
  for (const [key, member] of Object.entries(value)) bare[key] = withoutPrototypes(member);
  return bare;
}

/** At most how often a path can copy its input: `[@, @] | [@, @] | …` doubles it at each stage. */
function copiesMadeBy(path: string): number {
  const widths: number[] = [];
  let copies = 1;
  for (const character of path.replace(/(['"`])(?:\\.|(?!\1)[^\\])*\1/gs, '')) {
    if ('[{('.includes(character)) widths.push(1);
    else if (character === ',') widths.push((widths.pop() ?? 1) + 1);
    else if (']})'.includes(character)) copies *= widths.pop() ?? 1;
  }
  return copies;
}

export function searchJson(path: string, value: unknown): Json {
  if (path.length > LONGEST_PATH || copiesMadeBy(path) > MOST_COPIES) {
    throw new Error('the path is too long, or selects too many copies');
  }
  return toJson(search(path, withoutPrototypes(value) as Json));
}

/** Why a path can never work, if that can be told without data. */
export function jmespathProblem(path: string): string | undefined {
  try {
    searchJson(path, {});
  } catch (error) {
    if (!(error instanceof JMESPathTypeError)) return messageOf(error);
  }
  return undefined;
}
