import { isUsersInput } from '../../../agents/internal-events';
import type { Conversation } from '../../../domain/conversation';
import { type EventBody, type LogEntry, TRANSCRIPT_GAP } from '../../../domain/event';
import { SERVED } from './contexts';

// A task is not stored. It is a turn of the log, with the turns that answer its approvals.

/** Those that tasks are made of. */
export const TASK_EVENTS: EventBody['type'][] = [
  'message',
  'transfer',
  'approval_requested',
  'approval_decided',
  'error',
];

export interface TaskStart {
  turn: number;
  /** The log's length before that turn. */
  after: number;
}

export interface TaskAt extends TaskStart {
  /** As of which the task is read. */
  conversation: Conversation;
}

export interface LoggedTask extends TaskAt {
  entries: LogEntry[];
}

/** With what was said before it, and the client had not had. */
export interface WholeTask extends LoggedTask {
  unheard: LogEntry[];
}

type StateName = `TASK_STATE_${'WORKING' | 'INPUT_REQUIRED' | 'COMPLETED' | 'FAILED' | 'CANCELED'}`;

export function taskIdOf({ conversation, turn, after }: TaskAt): string {
  return `${conversation.id}_${turn}_${after}`;
}

export function parseTaskId(id: string): (TaskStart & { conversation: string }) | undefined {
  const [, conversation, turn, after] = /^([\da-f-]{36})_([1-9]\d{0,8})_(0|[1-9]\d{0,8})$/.exec(id) ?? [];
  return conversation ? { conversation, turn: Number(turn), after: Number(after) } : undefined;
}

/** Of a task whose first entry this is. The first turn may begin with events of any type. */
export function startAt({ turn, event }: LogEntry): TaskStart {
  return { turn, after: turn === 1 ? 0 : event.seq - 1 };
}

/** Whether what follows `entry` in `turn` belongs to the same task. */
export function leadsOn(entry: LogEntry, turn: number): boolean {
  return entry.turn === turn || entry.event.type === 'approval_requested';
}

/** Not a turn that the desk or a backend has made, unless that needs an answer. */
export function isTask({ conversation, turn, entries }: LoggedTask): boolean {
  if (turn === 1 && SERVED.of(conversation)?.firstKey) return true;
  if (entries.some((entry) => isUsersInput(entry) || entry.event.type === 'approval_requested')) return true;
  // Its message may wait for an agent's opening.
  return turn === conversation.turn && conversation.jobs.some(({ inbox }) => inbox);
}

export const lastTurnOf = ({ turn, entries }: LoggedTask) => entries.at(-1)?.turn ?? turn;

export function stateOf(task: LoggedTask): StateName {
  const { conversation, entries } = task;
  if (conversation.turn === lastTurnOf(task) && conversation.jobs.length > 0) return 'TASK_STATE_WORKING';
  const last = entries.at(-1)?.event;
  if (last?.type === 'approval_requested')
    return conversation.approval?.approval_id === last.approval_id
      ? 'TASK_STATE_INPUT_REQUIRED'
      : 'TASK_STATE_CANCELED';
  if (last?.type !== 'error' || last.code === TRANSCRIPT_GAP) return 'TASK_STATE_COMPLETED';
  return last.code === 'cancelled' ? 'TASK_STATE_CANCELED' : 'TASK_STATE_FAILED';
}

export function isFinished(task: LoggedTask): boolean {
  return !['TASK_STATE_WORKING', 'TASK_STATE_INPUT_REQUIRED'].includes(stateOf(task));
}

export function updatedAtOf({ conversation, entries }: LoggedTask): number {
  return Date.parse(entries.at(-1)?.event.at ?? '') || conversation.updatedAt;
}

/** The tasks in a stretch of the log. If it is not `fromStart`, the first may lack a part, and is left out. */
export function tasksIn(conversation: Conversation, entries: LogEntry[], fromStart: boolean): LoggedTask[] {
  const tasks: LoggedTask[] = [];
  for (const [index, entry] of entries.entries()) {
    const previous = entries[index - 1];
    if (!previous || !leadsOn(previous, entry.turn))
      tasks.push({ conversation, ...startAt(entry), entries: [] });
    tasks.at(-1)?.entries.push(entry);
  }
  if (tasks.length === 0) tasks.push({ conversation, turn: 1, after: 0, entries: [] });
  return tasks.slice(fromStart ? 0 : 1).filter(isTask);
}
