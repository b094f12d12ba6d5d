import type { JsonObject } from '../common/json';
import type { Approval } from './event';
import { USER_INPUT } from './input';
import type { Job } from './job';
import { Part, type Parts } from './part';
import { QUEUED } from './queued';
import type { Usage } from './usage';

export const STATUSES = ['idle', 'working', 'awaiting_approval', 'ended'] as const;
export type Status = (typeof STATUSES)[number];

/** A session that has transferred the conversation, and waits for its return. */
export interface WaitingSession {
  session: string;
  agent: string;
}

/** As `wakeAt`: whenever the agent has word of news. It is before any time, so no other alarm displaces it. */
export const AT_NEWS = 0;

/** What the active session needs while no turn runs. */
export interface IdleNeeds {
  /** Things may have been said elsewhere that the log lacks. */
  mayLag?: boolean;
  /** When to catch up, asked or not. */
  wakeAt?: number;
  /** It waits in line for somebody to attend to it. The agent may keep more here than the time. */
  inLine?: { since: number };
}

/** It is stored, so a change to this shape, or to one within it, needs a migration. */
export interface Conversation {
  id: string;
  version: number;
  owner: string | null;
  /** The user came from a credential, so no template may replace them. */
  authenticated: boolean;
  /** Set for a side conversation: one that an invoker has started, and that no transfer has led to. */
  parent: string | null;
  agent: string;
  session: string;
  status: Status;
  nextActions: string[];
  context: JsonObject;
  /** Who waits for a return, the most recent last. */
  callers: WaitingSession[];
  /** Empty while no turn runs. */
  jobs: Job[];
  approval?: Approval;
  whileIdle?: IdleNeeds;
  /** It has ended only because its agent was removed, and goes on if it gets another. */
  lacksAgent?: true;
  parts: Parts;
  /** Of the latest turn, and of all turns. Absent until a model has reported any. */
  turnUsage?: Usage;
  totalUsage?: Usage;
  seq: number;
  turn: number;
  /** The receipts that wait for this turn's outcome. */
  openReceipts: string[];
  createdAt: number;
  updatedAt: number;
}

export type OwnFields = Omit<Conversation, 'jobs' | 'whileIdle' | 'parts'>;

/** Written out, since copying by a loop or a spread would cost each commit more than its JSON does. */
export function ownFieldsOf(from: OwnFields): OwnFields {
  return {
    id: from.id,
    version: from.version,
    owner: from.owner,
    authenticated: from.authenticated,
    parent: from.parent,
    agent: from.agent,
    session: from.session,
    status: from.status,
    nextActions: from.nextActions,
    context: from.context,
    callers: from.callers,
    approval: from.approval,
    lacksAgent: from.lacksAgent,
    turnUsage: from.turnUsage,
    totalUsage: from.totalUsage,
    seq: from.seq,
    turn: from.turn,
    openReceipts: from.openReceipts,
    createdAt: from.createdAt,
    updatedAt: from.updatedAt,
  } satisfies Record<keyof OwnFields, unknown>;
}

/** Its jobs are copies too, since a draft changes them in place. */
export function copyOf(conversation: Conversation): Conversation {
  const copy = ownFieldsOf(conversation) as Conversation;
  copy.jobs = conversation.jobs.map((job) => ({ ...job }));
  copy.whileIdle = conversation.whileIdle;
  copy.parts = conversation.parts;
  return copy;
}

/** The active session and those that wait for a return. None once it has ended for good. */
export function liveSessionsOf({
  status,
  lacksAgent,
  session,
  agent,
  callers,
}: Conversation): WaitingSession[] {
  return status === 'ended' && !lacksAgent ? [] : [{ session, agent }, ...callers];
}

/** The conversation as the API shows it. */
export interface ConversationView {
  id: string;
  agent: string;
  session_id: string;
  status: Status;
  next_actions: string[];
  context: JsonObject;
  queued?: string[];
}

export function viewOf(conversation: Conversation): ConversationView {
  const { id, agent, session, status, nextActions, context } = conversation;
  const view = { id, agent, session_id: session, status, next_actions: nextActions, context };
  // Another event may be one that is kept from the user.
  const queued = QUEUED.of(conversation)?.filter(({ event, vetoed }) => event === USER_INPUT && !vetoed);
  return queued?.length ? { ...view, queued: queued.map(({ text }) => text) } : view;
}

/** Set once staff or a timer has ended it, whatever its agents would still take. */
export const CLOSED = new Part<true>('closed');

export const isClosed = (conversation: Conversation) => CLOSED.of(conversation) === true;
