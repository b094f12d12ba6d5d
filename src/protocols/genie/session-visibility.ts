import { PLAIN_ERROR } from '../../conversations/visibility';
import { isOutsider, type Principal } from '../../domain/principal';
import { readBlock, writeBlock } from './block';

// What users and partners are shown on the session API.

/** The events that are kept from the principal, by an agent's key. */
type HiddenEvents = (key: string) => readonly string[];

interface Answer {
  error?: unknown;
  response?: unknown;
  next_actions?: unknown;
}

/** An error is `code: message` here, and a block carries another session's answer. */
export function plainAnswer<Given extends Answer>(answer: Given, key: string, hiddenOf: HiddenEvents): Given {
  const { error, response, next_actions } = answer;
  const plain: Answer = {};
  if (error)
    plain.error = `${typeof error === 'string' ? (/^\w*/.exec(error)?.[0] ?? '') : 'error'}: ${PLAIN_ERROR}`;
  if (Array.isArray(next_actions))
    plain.next_actions = next_actions.filter((event) => !hiddenOf(key).includes(event as string));
  if (typeof response === 'string') plain.response = plainText(response, hiddenOf);
  return { ...answer, ...plain };
}

/** A block that hides nothing stays as its author wrote it. */
export function plainText(text: string, hiddenOf: HiddenEvents): string {
  const block = readBlock(text);
  if (!block) return text;
  const { key = '', name = key } = block;
  const details = plainAnswer(block.details, key, hiddenOf);
  return JSON.stringify(details) === JSON.stringify(block.details) ? text : writeBlock(name, key, details);
}

/** A flow's `data` holds what its invokers returned, and its `actor_input` may be an operator's note. */
export function modelFor(principal: Principal, model: Record<string, unknown>): Record<string, unknown> {
  const { session_id, state, dialogue, secondary_storage } = model;
  return isOutsider(principal) ? { session_id, state, dialogue, secondary_storage } : model;
}
