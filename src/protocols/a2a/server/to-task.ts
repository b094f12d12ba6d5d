import { eventForClient } from '../../../conversations/threads/replies';
import { questionOf } from '../../../conversations/threads/text-approval';
import type { ConversationEvent, LogEntry } from '../../../domain/event';
import type { Principal } from '../../../domain/principal';
import { contextIdOf } from './contexts';
import {
  lastTurnOf,
  type LoggedTask,
  stateOf,
  type TaskAt,
  taskIdOf,
  updatedAtOf,
  type WholeTask,
} from './logged-task';

// A logged task in the JSON of A2A 1.0, with only what the principal may see.

function shown(entries: LogEntry[], { conversation }: LoggedTask, principal: Principal): ConversationEvent[] {
  return entries.flatMap((entry) => eventForClient(principal, conversation, entry) ?? []);
}

export function idsOf(task: TaskAt) {
  return { taskId: taskIdOf(task), contextId: contextIdOf(task.conversation) };
}

function partsOf(event: ConversationEvent): object[] {
  switch (event.type) {
    case 'message':
      return [{ text: event.text }];
    case 'approval_requested':
      return [
        { text: questionOf(event) },
        {
          data: {
            approval_id: event.approval_id,
            name: event.name,
            arguments: event.arguments,
            ...(event.decider && { decider: event.decider }),
          },
        },
      ];
    case 'approval_decided':
      return [{ data: { approval_id: event.approval_id, approved: event.approved } }];
    case 'error':
      return [{ text: event.message }, { data: { code: event.code } }];
    default:
      return [];
  }
}

function toMessage(event: ConversationEvent, task: LoggedTask) {
  const isUsers = event.type === 'approval_decided' || (event.type === 'message' && event.role === 'user');
  return {
    messageId: `${task.conversation.id}_${event.seq}`,
    ...idsOf(task),
    role: isUsers ? 'ROLE_USER' : 'ROLE_AGENT',
    parts: partsOf(event),
  };
}

export function toArtifact(artifactId: string, agent: string, text: string) {
  return { artifactId, name: agent, parts: [{ text }], metadata: { agent } };
}

/** The assistant's messages among `entries`. */
export function wordsIn(entries: LogEntry[], task: LoggedTask, principal: Principal) {
  return shown(entries, task, principal).flatMap((event) =>
    event.type === 'message' && event.role === 'assistant' && event.text.trim() ? event : [],
  );
}

function activeAgentOf(task: LoggedTask): string {
  const last = task.entries.at(-1)?.event;
  if (!last || task.conversation.turn === lastTurnOf(task)) return task.conversation.agent;
  return last.type === 'transfer' ? last.to : last.agent;
}

export function toStatusUpdate(task: LoggedTask, principal: Principal) {
  const state = stateOf(task);
  const [last] = shown(task.entries.slice(-1), task, principal);
  const isExplained = state === 'TASK_STATE_INPUT_REQUIRED' || state === 'TASK_STATE_FAILED';
  const message = last && isExplained ? toMessage(last, task) : undefined;
  const timestamp = new Date(updatedAtOf(task)).toISOString();
  const isLast = task.conversation.status === 'ended' && task.conversation.turn === lastTurnOf(task);
  const metadata = { agent: activeAgentOf(task), ...(isLast && { conversation_ended: true }) };
  return { ...idsOf(task), status: { state, message, timestamp }, metadata };
}

export function toTask(task: WholeTask, principal: Principal, historyLength = Infinity) {
  const { taskId: id, ...update } = toStatusUpdate(task, principal);
  const history = shown(task.entries, task, principal).filter(({ type }) => type !== 'transfer');
  return {
    id,
    ...update,
    artifacts: wordsIn([...task.unheard, ...task.entries], task, principal).map(({ seq, agent, text }) =>
      toArtifact(String(seq), agent, text),
    ),
    history: history
      .slice(Math.max(history.length - historyLength, 0))
      .map((event) => toMessage(event, task)),
  };
}
