import type { AssistantMessage, Event, Interrupt, Message, ToolMessage } from '@ag-ui/core';
import type { Failure } from '../../common/errors';
import { questionOf } from '../../conversations/threads/text-approval';
import type { Approval, ConversationEvent, LogEntry } from '../../domain/event';
import { argumentsText, asText } from '../../history/tool-calls';

// The log in AG-UI's terms. Ids follow from the log alone, so that every run and every snapshot agree on them.

/** With the strings in place of the library's enum, so that only its types are needed. */
type Plain<One> = One extends Event ? Omit<One, 'type'> & { type: `${One['type']}` } : never;
export type AgUiEvent = Plain<Event>;

type Call = Pick<Approval, 'name' | 'arguments'> & ({ call_id: string } | Approval);

export const messageId = (conversation: string, place: string | number) => `${conversation}:${place}`;

export const runError = ({ code, message }: Failure): AgUiEvent => ({ type: 'RUN_ERROR', code, message });

/** A peer of an older release names no call. */
const callIdOf = (call: Call) => ('approval_id' in call ? (call.call_id ?? call.approval_id) : call.call_id);

function interruptOf(approval: Approval): Interrupt {
  const { approval_id: id } = approval;
  return { id, reason: 'tool_call', toolCallId: callIdOf(approval), message: questionOf(approval) };
}

export function runFinished(
  { threadId, runId }: { threadId: string; runId: string },
  pending?: Approval,
): AgUiEvent {
  return {
    type: 'RUN_FINISHED',
    threadId,
    runId,
    outcome: pending ? { type: 'interrupt', interrupts: [interruptOf(pending)] } : { type: 'success' },
  };
}

export function callMessage(conversation: string, call: Call): AssistantMessage {
  const [id, called] = [callIdOf(call), { name: call.name, arguments: argumentsText(call.arguments) }];
  return {
    id: messageId(conversation, `call:${id}`),
    role: 'assistant',
    toolCalls: [{ id, type: 'function', function: called }],
  };
}

/** An approval gives the same message as its call, which not every role sees. */
export function toolMessage(
  conversation: string,
  event: ConversationEvent,
): AssistantMessage | ToolMessage | undefined {
  if (event.type === 'tool_call' || (event.type === 'approval_requested' && !event.decider))
    return callMessage(conversation, event);
  if (event.type !== 'tool_result') return undefined;
  const { call_id: toolCallId, result } = event;
  return {
    id: messageId(conversation, `result:${toolCallId}`),
    role: 'tool',
    toolCallId,
    content: asText(result),
  };
}

export function toolEvents(message: AssistantMessage | ToolMessage): AgUiEvent[] {
  if (message.role === 'tool') {
    const { id, toolCallId, content } = message;
    return [{ type: 'TOOL_CALL_RESULT', messageId: id, toolCallId, content, role: 'tool' }];
  }
  return (message.toolCalls ?? []).flatMap(({ id: toolCallId, function: called }): AgUiEvent[] => [
    { type: 'TOOL_CALL_START', toolCallId, toolCallName: called.name, parentMessageId: message.id },
    { type: 'TOOL_CALL_ARGS', toolCallId, delta: called.arguments },
    { type: 'TOOL_CALL_END', toolCallId },
  ]);
}

export function messagesOf(conversation: string, entries: LogEntry[]): Message[] {
  const messages = entries.flatMap((entry) => messageOf(conversation, entry) ?? []);
  return [...new Map(messages.map((message) => [message.id, message])).values()];
}

function messageOf(conversation: string, { event, notes }: LogEntry): Message | undefined {
  if (event.type === 'approval_requested' && event.decider)
    return {
      id: messageId(conversation, event.seq),
      role: 'assistant',
      name: event.agent,
      content: questionOf(event),
    };
  if (event.type !== 'message') return toolMessage(conversation, event);
  const [id, content] = [messageId(conversation, event.seq), event.text];
  if (event.role === 'user')
    return { id: typeof notes?.clientId === 'string' ? notes.clientId : id, role: 'user', content };
  return content.trim() ? { id, role: 'assistant', name: event.agent, content } : undefined;
}

/** A snapshot that begins in the middle of a thread may have a result without its call. */
export function withoutStrayResults(messages: Message[]): Message[] {
  const calls = messages.flatMap((message) =>
    message.role === 'assistant' ? (message.toolCalls ?? []) : [],
  );
  const ids = new Set(calls.map(({ id }) => id));
  return messages.filter((message) => message.role !== 'tool' || ids.has(message.toolCallId));
}
