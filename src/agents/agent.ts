import type { Failure } from '../common/errors';
import type { Json, JsonObject } from '../common/json';
import type { ReachedSession } from '../invokers/invoker';
import type { CallKind } from '../observability/telemetry';
import type { LogQuery } from '../store/log-query';
import type {
  Approval,
  ConversationRecord,
  EventBody,
  HistoryFilter,
  Input,
  LogEntry,
  Progress,
  SessionRecord,
  Standing,
  TransferToAgent,
} from '../store/records';

import type { Script } from '../templates/script';
import type { Parameters } from './parameters';

export const USER_INPUT = 'user_input';
export const RESUME = 'resume';
export const APPROVE = 'approve';
export const REJECT = 'reject';

/** To an agent, or to the session that a `#TRANSFER#` block names. */
export type TransferRequest = TransferToAgent | TransferToSession;

export interface TransferToSession {
  reached: ReachedSession;
  /** The block that a template of ours rendered. Without one, a peer has named the session. */
  block?: string;
}

/** What a new session on another server is opened with. */
export interface Opening {
  from: string | null;
  seed: string | null;
  reason: string | null;
  history?: HistoryFilter;
}

/** For an event that happened elsewhere. */
export interface Provenance {
  agent?: string;
  at?: string;
}

/** How a step ends. `state` is stored, and is all that the agent has in its next step. */
export type Outcome<State = unknown> = { state: State } & (
  | { then: 'reply'; error?: Failure }
  /** `uncounted` work finishes what a counted step began, and must come to an end by itself. */
  | { then: 'continue'; progress?: Progress; uncounted?: boolean }
  /** Waits for a `decision`. */
  | { then: 'pause'; approval: Approval }
  | { then: 'transfer'; transfer: TransferRequest }
  /** The caller, if one waits, gets the conversation back with the result or the error. */
  | { then: 'end'; result: string; error?: Failure }
);

/** What a step sees. What it emits is committed with its outcome, or not at all. */
export interface Scope<State = unknown> {
  readonly agent: Agent;
  readonly conversation: Readonly<ConversationRecord>;
  readonly session: Readonly<SessionRecord>;
  /** Null until a first step has been committed. */
  readonly state: State | null;
  readonly context: Readonly<JsonObject>;
  emit(event: EventBody, notes?: JsonObject, provenance?: Provenance): void;
  say(text: string): void;
  updateContext(update: JsonObject): void;
  /** The log, with the events that are about to be committed. */
  history(query: Omit<LogQuery, 'limit' | 'upTo'>): Promise<LogEntry[]>;
}

export interface Call<Result> {
  /** Tells this call from the step's others, and is the same on every try. */
  name: string;
  repeatable: boolean;
  /** Whether more I/O follows in this step, so that the result must be stored before the outcome is. */
  keep: boolean;
  run(idempotencyKey: string): Promise<Result>;
}

export interface WorkScope<State = unknown> extends Scope<State> {
  readonly state: State;
  readonly signal: AbortSignal;
  readonly hops: number;
  readonly deadline: number;
  /** The log's last so many events. */
  tail(count: number): Promise<readonly LogEntry[]>;
  readonly traceparent: string | undefined;
  /** Times a call, and gives it a span. */
  observe<Result>(
    kind: CallKind,
    name: string,
    call: (traceparent: string | undefined) => Promise<Result>,
  ): Promise<Result>;
  /** Makes an outside call so that, after a crash, it is neither repeated needlessly nor unsafely. */
  once<Result extends Json | object>(call: Call<Result>): Promise<Result>;
  reportProgress(progress: Progress): void;
  /** Shows text in the making to whoever listens. It is not stored. */
  stream(text: string, agent?: string): void;
}

/** Its turn is cancelled, its conversation is deleted, or that has left it for good. */
export type Release = 'cancel' | 'delete' | 'leave';

/** What every kind of agent implements. The loop knows nothing else about it. */
export interface Behaviour<State = unknown> {
  /** Why it cannot take a conversation, if it cannot. */
  readonly unavailable?: string;
  /** The events that a session takes; none once it has ended. A `parked` one is not the active one. */
  nextActions(state: State | null, parked: boolean): string[];
  /** The step that takes an input. It is part of a commit, so it may be run again and makes no outside call. */
  receive(input: Input, scope: Scope<State>): Outcome<State> | Promise<Outcome<State>>;
  /** The step after `continue`, and the only place for outside I/O. */
  work(scope: WorkScope<State>): Promise<Outcome<State>>;
  /** For an agent that lives elsewhere: gets its server to accept, before the conversation moves. `scope` is the sender's. */
  open?(opening: Opening, scope: WorkScope): Promise<Json>;
  /** Where it lives, if a peer's block can name its sessions. */
  readonly address?: { url: string; key: string };
  /** Asked whenever the conversation comes to rest with this session active. */
  standing?(state: State, conversation: ConversationRecord): Standing;
  /** Looks for what has happened outside any turn. What it finds comes back to `receive` as `news`. */
  catchUp?(scope: Scope<State> & { state: State }, signal: AbortSignal): Promise<Json | undefined>;
  /** Tells wherever the session lives. */
  release?(state: State, how: Release, signal: AbortSignal): Promise<void>;
  /** The fields that the session API's `model` route shows. */
  model?(state: State): JsonObject;
}

export interface Agent {
  key: string;
  name: string;
  description: string;
  kind: string;
  /** As its definition lists them, its team included; undefined if it lists none. */
  handoffs: readonly Handoff[] | undefined;
  /** Every agent that it is known to transfer to. */
  targets: ReadonlySet<string>;
  behaviour: Behaviour;
}

export interface Handoff {
  to: string;
  condition?: Script<boolean>;
  input?: Parameters;
  history?: HistoryFilter;
}

/** For an input that answers something which this kind of agent never asks. */
export function unexpectedInput({ type }: Input): Error {
  return new Error(`The agent does not expect a ${type}`);
}
