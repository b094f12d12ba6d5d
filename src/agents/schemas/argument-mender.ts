import {
  type Exact,
  type ExactObject,
  hasUnsafeNumber,
  isExactObject,
  LongNumber,
  parseExact,
} from '../../common/exact-json';
import { either, flattened, merged, propertyOf, type Schema, typeOf, typesOf, valuesOf } from './schema';
import { shownName } from './shown-schema';

const MOST_FORMS = 256;
const ANYTHING: Schema = {};

interface Mending {
  /** False for JavaScript code, which can take them only as text. */
  longNumbers: boolean;
  defaults: boolean;
}

function fits(value: Exact, form: Schema): boolean {
  const types = typesOf(form);
  if (!types) return true;
  if (typeof value !== 'number' && !(value instanceof LongNumber)) return types.includes(typeOf(value));
  const isWhole = value instanceof LongNumber ? value.isWhole : Number.isInteger(value);
  return types.includes('number') || (isWhole && types.includes('integer'));
}

/** The validator sees it rounded, so the rounding must not be what lets it pass. */
function canBeChecked({ text }: LongNumber, form: Schema): boolean {
  const rounded = Number(text);
  const bounds = Math.abs(rounded) > Number.MAX_SAFE_INTEGER ? [] : [form.minimum, form.maximum];
  return !valuesOf(form) && (form.multipleOf ?? 1) === 1 && !bounds.includes(rounded);
}

/** Whether it is not told apart from this form by a property with fixed values. */
function mayBe(object: ExactObject, form: Schema): boolean {
  return Object.entries(object).every(([name, value]) => {
    const values = valuesOf(propertyOf(form, name) ?? ANYTHING);
    return (
      typeof value !== 'string' || (values?.some((one) => one === value || typeof one === 'number') ?? true)
    );
  });
}

function memberOf(form: Schema, name: string): Schema[] {
  const { additionalProperties: others = true, patternProperties } = form;
  const listed = propertyOf(form, name);
  if (listed) return [listed];
  if (patternProperties)
    return [...Object.values(patternProperties), ...memberOf({ additionalProperties: others }, name)];
  return others === false ? [] : [others === true ? ANYTHING : others];
}

/** Puts right what models often get wrong in arguments, where nothing is lost by it. It does not validate. */
export class ArgumentMender {
  private readonly known = new WeakMap<Schema, Schema[]>();
  private readonly realNames: Map<string, string>;

  constructor(private readonly root: Schema) {
    const names = this.formsOf(root).flatMap(({ properties = {}, required = [] }) => [
      ...Object.keys(properties),
      ...required,
    ]);
    this.realNames = new Map(names.map((name) => [shownName(name), name]));
  }

  /** Gives a copy. Throws for a number that cannot arrive as it was written. */
  mend(given: ExactObject, how: Mending): ExactObject {
    const entries = Object.entries(given).map(
      ([name, value]) => [this.realNames.get(name) ?? name, value] as const,
    );
    return this.value(Object.fromEntries(entries), this.root, [], how) as ExactObject;
  }

  /** Its alternatives, each of which has none. */
  private formsOf(schema: Schema): Schema[] {
    let forms = this.known.get(schema);
    if (forms) return forms;
    forms = [];
    const waiting = [schema];
    for (const next of waiting) {
      const { anyOf, ...own } = flattened(next, this.root);
      if (!anyOf) forms.push(own);
      else if (waiting.length > MOST_FORMS) forms.push(ANYTHING);
      else waiting.push(...anyOf.map((form) => merged(own, flattened(form, this.root))));
    }
    this.known.set(schema, forms);
    return forms;
  }

  private value(given: Exact, schema: Schema, path: (string | number)[], how: Mending): Exact {
    const all = this.formsOf(schema);
    const fitting = (value: Exact) => all.filter((form) => fits(value, form));
    const read = typeof given === 'string' && fitting(given).length === 0 ? parseExact(given) : undefined;
    const value = read !== undefined && read !== null && fitting(read).length > 0 ? read : given;
    const forms = fitting(value);

    if (isExactObject(value)) return this.object(value, forms, path, how);
    if (Array.isArray(value)) {
      return value.map((item, index) => {
        const members = forms.map(({ prefixItems, items }) => prefixItems?.[index] ?? items);
        const schemas = members.map((member) => (typeof member === 'object' ? member : ANYTHING));
        return this.value(item, either(schemas), [...path, index], how);
      });
    }
    if (!(value instanceof LongNumber)) return value;
    if (how.longNumbers && forms.some((form) => canBeChecked(value, form))) return value;
    if (fitting(value.text).length > 0) return value.text;
    const where = path.join('.');
    if (forms.length === 0)
      throw new Error(`${where} must be ${all.flatMap((form) => typesOf(form)).join(' or ')}`);
    throw new Error(
      `${where} has more digits than can be passed on exactly. If it is a quantity, round it to 15 digits. ` +
        'If every digit matters, as in an id, tell the user that this tool cannot take it.',
    );
  }

  private object(
    given: ExactObject,
    fitting: Schema[],
    path: (string | number)[],
    how: Mending,
  ): ExactObject {
    const likely = fitting.length > 1 ? fitting.filter((form) => mayBe(given, form)) : fitting;
    const forms = likely.length > 0 ? likely : fitting;
    const mended = new Map<string, Exact>();
    for (const [name, value] of Object.entries(given)) {
      const listed = forms.flatMap((form) => propertyOf(form, name) ?? []);
      const members = listed.length > 0 ? listed : forms.flatMap((form) => memberOf(form, name));
      const isLeftOut =
        value === null &&
        !members.some((member) => this.takesNull(member)) &&
        forms.some((form) => !form.required?.includes(name) || this.defaultOf(form, name) !== undefined);
      if (!isLeftOut) mended.set(name, this.value(value, either(members), [...path, name], how));
    }
    for (const name of Object.keys((how.defaults && forms[0]?.properties) || {})) {
      if (mended.has(name)) continue;
      const [fallback, ...others] = forms.map((form) => this.defaultOf(form, name));
      if (fallback !== undefined && others.every((other) => other === fallback))
        mended.set(name, structuredClone(fallback));
    }
    return Object.fromEntries(mended);
  }

  private takesNull(schema: Schema): boolean {
    return this.formsOf(schema).some((form) => fits(null, form) && (valuesOf(form)?.includes(null) ?? true));
  }

  /** Generators write `default: null` for "none", whatever the type. A huge one was rounded with its schema. */
  private defaultOf(form: Schema, name: string): Exact | undefined {
    const property = propertyOf(form, name) ?? ANYTHING;
    const fallback = flattened(property, this.root).default ?? undefined;
    if (fallback === undefined || hasUnsafeNumber(fallback)) return undefined;
    return this.formsOf(property).some((one) => fits(fallback, one)) ? fallback : undefined;
  }
}
