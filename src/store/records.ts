import type { Failure } from '../common/errors';
import type { Json, JsonObject } from '../common/json';
import type { User } from '../common/user.dto';

// These shapes are stored as JSON: a change to one of them needs a migration.

export type EventBody =
  | { type: 'message'; role: 'user' | 'assistant'; text: string }
  | { type: 'transfer'; from: string; to: string; kind: 'start' | 'return'; reason: string | null }
  | { type: 'tool_call'; call_id: string; name: string; arguments: Json }
  | { type: 'tool_result'; call_id: string; name: string; result: Json }
  | ({ type: 'approval_requested' } & Approval)
  | { type: 'approval_decided'; approval_id: string; approved: boolean; note: string | null }
  | { type: 'error'; code: string; message: string };

export const EVENT_TYPES: readonly EventBody['type'][] = [
  'message',
  'transfer',
  'tool_call',
  'tool_result',
  'approval_requested',
  'approval_decided',
  'error',
];

/** A call that waits for the user's decision. */
export interface Approval {
  approval_id: string;
  name: string;
  arguments: Json;
}

/** How much of what came before a handoff its receiver sees. */
export type HistoryFilter = 'all' | 'text' | 'none' | { last: number };

/** An event as the APIs show it. */
export type ConversationEvent = { seq: number; agent: string; at: string } & EventBody;

export interface LogEntry {
  event: ConversationEvent;
  /** The session that the event belongs to; for a transfer, the one that hands over. */
  session: string;
  turn: number;
  /** What a kind of agent needs in order to read the event back. Never shown. */
  notes?: JsonObject;
}

export const STATUSES = ['idle', 'working', 'awaiting_approval', 'ended'] as const;
export type Status = (typeof STATUSES)[number];

export interface Caller {
  session: string;
  agent: string;
}

/** What an agent is told. */
export type Input =
  /** `from` is the agent that handed over, if one did; `opened`, what a server answered on accepting. */
  | {
      type: 'start';
      seed: string | null;
      from: string | null;
      reason: string | null;
      history?: HistoryFilter;
      opened?: Json;
    }
  | { type: 'decision'; approved: boolean; note: string | null }
  /** What the agent's own `catchUp` has found. */
  | { type: 'news'; news: Json }
  /** The user speaks. */
  | { type: 'event'; event: string; text: string }
  | { type: 'return'; event: string; text: string; from: string; opened?: Json }
  /**
   * A `final` failure ends the turn: the agent may only put itself back in order.
   * `from` is the agent that failed, if it had the conversation and gives it back.
   */
  | { type: 'failure'; failure: Failure; final: boolean; from?: string };

/** A `return` if that agent waits, and otherwise a `start`. */
export interface TransferToAgent {
  to: string;
  reason: string | null;
  seed: string | null;
  /** Set if the sender did not choose it from its `handoffs`, so that their conditions do not apply. */
  unconditional?: boolean;
  /** To whoever called, here or in another service. */
  back?: boolean;
  /** What the target's server answered on accepting. */
  opened?: Json;
  /** Stored with the `transfer` event. */
  notes?: JsonObject;
}

/** A conversation's place at the desk. */
export interface Ticket {
  since: number;
  from: string | null;
  reason: string | null;
  /** The operator is null where there is no access control. */
  claim: { operator: string | null } | null;
}

/** What the active session needs while the conversation is at rest. */
export interface Standing {
  /** Things may have been said elsewhere that the log lacks. */
  mayLag?: boolean;
  /** When to catch up, asked or not. */
  wakeAt?: number;
  ticket?: Ticket;
}

/** For a conversation that another Baton has handed over. */
export interface Handover {
  /** The agent that waits there, if one does. */
  from: string | null;
  /** The length of the history that came with it. */
  after?: number;
  /** The keys of `context` that travel back. */
  shared: string[];
  /** The first agent's input, until it is delivered. */
  opening?: { seed: string | null; reason: string | null };
  /** Set once it is given back. */
  result?: { text: string; error?: Failure };
}

export interface Progress {
  total: number;
  done: number;
}

/**
 * Work in progress on one session. A turn has one run, which moves along with each transfer,
 * and a second while a session that was called back works beside the one that called it.
 */
export interface Run {
  id: string;
  session: string;
  /** The session whose input began the run. */
  origin: string;
  /** Counts committed steps, and so names the next one. */
  step: number;
  spentSteps: number;
  hops: number;
  deadline: number;
  /** Only the worker that claimed the run last may commit to it. */
  holder?: string;
  progress?: Progress;
  /** Whether the running step has written to the journal. */
  journaled?: boolean;
  /** An input that came while the session worked, delivered when it is done. */
  inbox?: Input;
  /** A transfer that waits for its target's server to accept. That is the run's next step. */
  opening?: TransferToAgent;
  /** The W3C `traceparent` of the request that began it. */
  trace?: string;
}

export interface ConversationRecord {
  id: string;
  version: number;
  owner: string | null;
  /** The user came from a credential, so no template may replace them. */
  authenticated: boolean;
  /** Set while this holds only a session that an invoker started and that no block has named. */
  parent: string | null;
  agent: string;
  session: string;
  status: Status;
  nextActions: string[];
  context: JsonObject;
  /** Who waits for a return, the most recent last. */
  callers: Caller[];
  runs: Run[];
  approval?: Approval;
  standing?: Standing;
  handover?: Handover;
  /** It was begun on the session API, whose clients may follow a block to another server by themselves. */
  followsBlocks?: boolean;
  /** Only in a stateless run, which is never stored. */
  stateless?: { model?: string; executeTools: boolean; system: string[] };
  seq: number;
  turn: number;
  /** The receipts that wait for this turn's outcome. */
  openReceipts: string[];
  createdAt: number;
  updatedAt: number;
}

/** What a poll of the session answers: its words, a block of its own, or "follow the conversation". */
export type Reply = { text: string } | { block: string } | { moved: true } | { error: Failure };

export interface SessionRecord {
  id: string;
  conversation: string;
  agent: string;
  /** The kind of agent that wrote `state`: no other may read it. */
  kind: string;
  /** For a session that lives elsewhere and has no agent file: its server, or null for this one. */
  link?: { url: string | null };
  /** The agent that talks for it now, if its service has handed on. */
  speaker?: string;
  user: User | null;
  /** Belongs to the kind of agent. Null until its first step. */
  state: unknown;
  reply: Reply | null;
  createdAt: number;
}

/** The conversation as the API shows it. */
export interface ConversationView {
  id: string;
  agent: string;
  session_id: string;
  status: Status;
  next_actions: string[];
  context: JsonObject;
}

/** Proof that a request with an idempotency key was accepted. */
export interface Receipt {
  key: string;
  fingerprint: string;
  conversation: string;
  session: string;
  turn: number;
  /** The log's length before the request. */
  after: number;
  /** The conversation as the turn left it. */
  outcome?: ConversationView;
}

/** One call within a step. Without a result, it was begun and its end is not known. */
export interface JournalEntry {
  run: string;
  key: string;
  result?: Json;
}

/** All that one commit writes. */
export interface Change {
  /** With its new version; version 1 creates it. */
  conversation: ConversationRecord;
  sessions: SessionRecord[];
  entries: LogEntry[];
  journal: JournalEntry[];
  /** Runs whose journal is no longer needed. */
  clearedJournals: string[];
  receipt?: Receipt;
  settledReceipts?: { keys: string[]; outcome: ConversationView };
  /** Conversations whose sessions and events became part of this one. */
  absorbed: { id: string; version: number }[];
}
