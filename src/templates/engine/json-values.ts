import { parseExact } from '../../common/exact-json';
import { asciiJson, inPythonLayout, parseJson, tokensOf } from '../../common/json';
import { isFloatToken } from '../../common/number-text';
import { float, type Value } from './values';

/** A float that may be whole, or a key that JavaScript would move to the front. */
const MAY_DIFFER = /\d\.0|\d[eE]|"\d+"\s*:/;

/** Python's `json.loads`, by which 1.0 stays a float and keys keep their order. Undefined for other text. */
export function loadJson(text: string): unknown {
  const parsed = parseExact(text);
  if (parsed === undefined || !MAY_DIFFER.test(text)) return parsed;
  const tokens = tokensOf(text).filter((token) => token !== ',' && token !== ':');
  let position = 0;
  function next(): Value {
    const token = tokens[position++] ?? '';
    if (token !== '[' && token !== '{') {
      const value = (parseExact(token) ?? null) as Value;
      return typeof value === 'number' && isFloatToken(token) ? float(value) : value;
    }
    const items: Value[] = [];
    const entries = new Map<Value, Value>();
    while (tokens[position] !== (token === '[' ? ']' : '}')) {
      if (token === '[') items.push(next());
      else entries.set(next(), next());
    }
    position++;
    return token === '[' ? items : entries;
  }
  return next();
}

/** A text in Python's layout if it is JSON, and otherwise as a JSON string. */
export function redumpJson(text: string): string {
  return parseJson(text) === undefined ? asciiJson(text) : inPythonLayout(text);
}
