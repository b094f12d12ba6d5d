import { useState } from 'preact/hooks';
import { type BatonClient, BatonError, type Opening } from '../../src/client';
import { useService } from '../service';

const BLANK = { email: '', firstname: '', lastname: '', properties: '', context: '' };
type Typed = typeof BLANK;

/** For the next start too, but not for whoever signs in next. */
const remembered = new WeakMap<BatonClient, Typed>();

function objectIn<Value>(label: string, text: string): Record<string, Value> | undefined {
  if (!text.trim()) return undefined;
  const refusal = (why: string) =>
    new BatonError(422, 'invalid_request', `${label} must be a JSON object. ${why}`);
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw refusal((error as Error).message);
  }
  if (typeof value !== 'object' || value === null || Array.isArray(value)) throw refusal('Write it in { }.');
  return value as Record<string, Value>;
}

/** Throws if something that was typed is no JSON object. The server checks the rest. */
export function startOptionsOf(client: BatonClient): Omit<Opening, 'agent'> {
  const { email, firstname, lastname, properties, context } = remembered.get(client) ?? BLANK;
  const custom_properties = objectIn<string>('Custom properties', properties);
  const hasUser = Boolean(email || firstname || lastname || custom_properties);
  return {
    context: objectIn('Context', context),
    user_info: hasUser ? { email: email.trim(), firstname, lastname, custom_properties } : undefined,
  };
}

export function StartOptions() {
  const { client } = useService();
  const [typed, setTyped] = useState(remembered.get(client) ?? BLANK);
  const [wasFilled] = useState(Object.values(typed).some(Boolean));
  const field = (name: keyof Typed) => ({
    value: typed[name],
    onInput({ currentTarget }: { currentTarget: { value: string } }) {
      const next = { ...(remembered.get(client) ?? BLANK), [name]: currentTarget.value };
      remembered.set(client, next);
      setTyped(next);
    },
  });
  return (
    <details class="start-options" open={wasFilled}>
      <summary>Set the user and the context</summary>
      <div class="fields">
        <label>
          Email <input type="email" {...field('email')} />
        </label>
        <label>
          First name <input {...field('firstname')} />
        </label>
        <label>
          Last name <input {...field('lastname')} />
        </label>
      </div>
      <div class="fields">
        <label>
          Context, as JSON{' '}
          <textarea spellcheck={false} placeholder={'{"tier": "gold"}'} {...field('context')} />
        </label>
        <label>
          Custom properties, as JSON{' '}
          <textarea spellcheck={false} placeholder={'{"customer_id": "C-1"}'} {...field('properties')} />
        </label>
      </div>
    </details>
  );
}
