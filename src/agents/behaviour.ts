import type { Failure } from '../common/errors';
import type { Json, JsonObject } from '../common/json';
import type { Conversation, IdleNeeds } from '../domain/conversation';
import type { EventBody, LogEntry, NewEvent, Provenance } from '../domain/event';
import type { Input, Opening } from '../domain/input';
import type { Progress, Spent } from '../domain/job';
import type { LogQuery } from '../domain/log-query';
import type { Outcome } from '../domain/outcome';
import type { Release } from '../domain/parcel';
import type { Parts } from '../domain/part';
import type { Caller } from '../domain/principal';
import type { Session } from '../domain/session';
import type { TokenMeter } from '../domain/usage';
import type { SpanDetails } from '../observability/span';
import type { CallKind } from '../observability/telemetry';
import type { Agent } from './agent';

/** What a step sees. What it emits is committed with its outcome, or not at all. */
export interface Scope<State = unknown> {
  readonly agent: Agent;
  readonly conversation: Readonly<Conversation>;
  readonly session: Readonly<Session>;
  /** Null until a first step has been committed. */
  readonly state: State | null;
  readonly context: Readonly<JsonObject>;
  emit(event: EventBody, notes?: JsonObject, provenance?: Provenance): void;
  say(text: string): void;
  updateContext(update: JsonObject): void;
  updateParts(update: Parts): void;
  /** The log, with the events that are about to be committed. Of a large one, the newest `history_bytes`. */
  history(query: Omit<LogQuery, 'limit' | 'upTo'>): Promise<LogEntry[]>;
  /** A stored session, of any conversation. */
  findSession(id: string): Promise<Session | undefined>;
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
  readonly caller: Caller;
  readonly tokens: TokenMeter;
  readonly hops: number;
  readonly spentSteps: number;
  /** Set by a step for which others have worked on the turn's budgets. It is committed with the outcome. */
  spent?: Spent;
  readonly deadline: number;
  /** The log's last so many events. Fewer if they are over `history_bytes`. */
  tail(count: number): Promise<readonly LogEntry[]>;
  readonly traceparent: string | undefined;
  /** Times a call, and gives it a span. */
  observe<Result>(
    kind: CallKind,
    name: string,
    call: (traceparent: string | undefined) => Promise<Result>,
    details?: () => SpanDetails<Result>,
  ): Promise<Result>;
  /** Makes an outside call so that, after a crash, it is neither repeated needlessly nor unsafely. */
  once<Result extends Json | object>(call: Call<Result>): Promise<Result>;
  /** Stores the state in mid-step, for what must outlive a crash or a cancel. Not in `open`, where it is the sender's. */
  saveState(state: State): Promise<void>;
  reportProgress(progress: Progress): void;
  /** Shows text in the making to whoever listens. It is not stored. */
  stream(text: string, agent?: string): void;
}

/** A step of work that has no outcome. */
export interface StoppedStep {
  failure: Failure;
  /** The idempotency key that its call of this name had. */
  keyOf(name: string): string;
}

/** What every kind of agent implements. The loop knows nothing else about it. */
export interface Behaviour<State = unknown> {
  /** Why it cannot take a conversation, if it cannot. */
  readonly unavailable?: string;
  /** The events that a session takes; none once it has ended. A `parked` one is not the active one. */
  nextActions(state: State | null, parked: boolean): string[];
  /** Those of its events that the role `user` can neither send nor see. */
  readonly internalEvents?: readonly string[];
  /** The step that takes an input. It is part of a commit, so it may be run again and makes no outside call. */
  receive(input: Input, scope: Scope<State>): Outcome<State> | Promise<Outcome<State>>;
  /** The step after `continue`, and the only place for outside I/O. */
  work(scope: WorkScope<State>): Promise<Outcome<State>>;
  /** For an agent that lives elsewhere: gets its server to accept, before the transfer is made. `scope` is the sender's. */
  open?(opening: Opening, scope: WorkScope): Promise<Json>;
  /** The id that its server gave the session, in what `open` returned, if others may name the session by it. */
  foreignIdIn?(opened: Json): string;
  /** Where it lives, if others may name its sessions. */
  readonly address?: { url: string; key: string };
  /** Asked whenever the conversation comes to rest with this session active. */
  whileIdle?(state: State, conversation: Conversation): IdleNeeds;
  /** Looks for what has happened outside any turn. What it finds comes back to `receive` as `news`. */
  catchUp?(scope: Scope<State> & { state: State }, signal: AbortSignal): Promise<Json | undefined>;
  /** For a session that wakes `AT_NEWS`: settles when `catchUp` may find something, or when `signal` aborts. */
  untilNews?(state: State, signal: AbortSignal): Promise<void>;
  /** What `release` will need, if there is anything to tell. Without a `state`, it was `open` that stopped. */
  handleFor?(how: Release, state: State | null, stopped?: StoppedStep): Json | undefined;
  /**
   * Tells wherever the session lives, and is repeated until it succeeds. Gives what was said there and never heard.
   * There is no `scope` once the session is deleted, or if it never came to be.
   */
  release?(how: Release, handle: Json, signal: AbortSignal, scope?: Scope<State>): Promise<NewEvent[]>;
  /** The session's data, as an API may show it. */
  inspect?(state: State): JsonObject;
  /** Where the session stands and what it holds, for a developer. */
  placeOf?(state: State): { state: string; data: JsonObject };
}

/** For an input that answers something which this kind of agent never asks. */
export function unexpectedInput({ type }: Input): Error {
  return new Error(`The agent does not expect a ${type}`);
}
