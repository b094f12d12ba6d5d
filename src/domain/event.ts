import type { Json, JsonObject } from '../common/json';
import type { Role } from './principal';
import type { Usage } from './usage';

/** A call that waits for a decision. */
export interface Approval {
  approval_id: string;
  /** That of its `tool_call` event. Format 1 has none. */
  call_id?: string;
  /** Set if it is not the user's to decide. */
  decider?: 'operator';
  name: string;
  arguments: Json;
}

/** What the user is told of an approval that is not theirs to decide. */
export const colleagueDecides = ({ name }: Approval) =>
  `A colleague must decide whether I may call ${name}. Please wait, and write again afterwards.`;

export type EventBody =
  /** It is `cut_off` if the turn ended while it was being written. */
  | { type: 'message'; role: 'user' | 'assistant'; text: string; cut_off?: true }
  | { type: 'transfer'; from: string; to: string; kind: 'start' | 'return'; reason: string | null }
  | { type: 'tool_call'; call_id: string; name: string; arguments: Json }
  | { type: 'tool_result'; call_id: string; name: string; result: Json }
  | ({ type: 'approval_requested' } & Approval)
  | { type: 'approval_decided'; approval_id: string; approved: boolean; note: string | null }
  /** Somebody has taken a conversation that waited in line. */
  | { type: 'claim' }
  /** Whoever had taken it has let go of it, and it waits in line again. */
  | { type: 'release' }
  /** For staff and for the agents' models. It has a `code` and a `message` if it tells of a failure that `on_failure` took over. */
  | { type: 'note'; text: string; code?: string; message?: string }
  /** Staff or a timer has ended the conversation. */
  | { type: 'close' }
  /** A text was vetoed, and is not kept. With `failed`, the guardrail threw or took too long. */
  | { type: 'guardrail'; name: string; on: 'input' | 'output'; failed?: true }
  | { type: 'error'; code: string; message: string };

export const EVENT_TYPES: readonly EventBody['type'][] = [
  'message',
  'transfer',
  'tool_call',
  'tool_result',
  'approval_requested',
  'approval_decided',
  'error',
  'claim',
  'release',
  'note',
  'close',
  'guardrail',
];

/** The code of the one error that a transcript shows: messages may be missing there. */
export const TRANSCRIPT_GAP = 'transcript_gap';

/** Who caused an event. Users and partners get only the `name`. */
export interface Author {
  id?: string;
  role?: Role;
  name?: string;
}

/** An event as the APIs show it. The log keeps `by` in the notes. */
export type ConversationEvent = { seq: number; agent: string; at: string; by?: Author } & EventBody;

/** An event as the log keeps it. It is stored, so a change to this shape needs a migration. */
export interface LogEntry {
  event: ConversationEvent;
  /** The session that the event belongs to; for a transfer, the sender. */
  session: string;
  turn: number;
  /** What the turn has used up to here. */
  usage?: Usage;
  /** What a kind of agent needs in order to read the event back. Never shown. */
  notes?: JsonObject;
}

/** For an event that happened elsewhere. */
export interface Provenance {
  agent?: string;
  at?: string;
}

/** An event that has no place in the log yet. */
export interface NewEvent {
  body: EventBody;
  notes?: JsonObject;
  provenance?: Provenance;
}

/** Text in the making. It is streamed, and never stored. */
export interface Delta {
  type: 'delta';
  agent: string;
  text: string;
  /** The reader may have had text since the last event, which this replaces. */
  from_start?: true;
}

/** What the store's column holds. */
export const LARGEST_SEQ = 2 ** 31 - 1;
