import type { Principal } from '../conversations/principal';
import type { ConversationEvent, ConversationView } from '../store/records';
import { readBlock, writeBlock } from '../transfer/transfer-block';
import type { AIResponse } from '../transfer/transfer.dto';

// What the role `user` is shown. An error's message may quote a backend, a template or a model's server.

const PLAIN_ERROR = 'Something went wrong. Please try again.';

/** Nothing for an event that is kept from them. */
export function eventFor({ role }: Principal, event: ConversationEvent): ConversationEvent | undefined {
  if (role !== 'user') return event;
  if (event.type === 'tool_call' || event.type === 'tool_result') return undefined;
  return event.type === 'error' ? { ...event, message: PLAIN_ERROR } : event;
}

export function viewFor<View extends ConversationView & { events?: ConversationEvent[] }>(
  principal: Principal,
  view: View,
): View {
  if (principal.role !== 'user') return view;
  return { ...view, context: {}, events: view.events?.flatMap((event) => eventFor(principal, event) ?? []) };
}

/** On the session API an error is `code: message`, and a block can carry another session's. */
export function responseFor({ role }: Principal, answer: AIResponse): AIResponse {
  if (role !== 'user') return answer;
  const plain = (error: unknown) =>
    typeof error === 'string' ? `${/^\w*/.exec(error)?.[0] ?? ''}: ${PLAIN_ERROR}` : null;
  const block = readBlock(answer.response ?? '');
  const response = block?.details.error
    ? writeBlock(block.key ?? '', block.key ?? '', { ...block.details, error: plain(block.details.error) })
    : answer.response;
  return { ...answer, error: plain(answer.error), response };
}

/** A flow's `data` holds what its invokers returned. */
export function modelFor({ role }: Principal, model: Record<string, unknown>): Record<string, unknown> {
  const { session_id, state, dialogue, secondary_storage } = model;
  return role === 'user' ? { session_id, state, dialogue, secondary_storage } : model;
}
