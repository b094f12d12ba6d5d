import { derivedUuid } from '../common/ids';
import type { Json } from '../common/json';
import type { Input } from './input';
import type { Caller } from './principal';
import type { TransferToAgent } from './transfer-request';

export interface Progress {
  total: number;
  done: number;
}

/**
 * A turn's work in progress. It goes from session to session with each transfer. A turn has
 * a second job while a session that was called back works beside the one that called it.
 */
export interface Job {
  id: string;
  session: string;
  /** The session whose input began the job. */
  origin: string;
  /** Counts committed steps, and so names the next one. */
  step: number;
  spentSteps: number;
  hops: number;
  deadline: number;
  /** Only its holder may commit to it: the replica that began it and runs it, or the worker that claimed it last. */
  holder?: string;
  /** How often the running step has been taken over from a worker that was lost. */
  claims?: number;
  progress?: Progress;
  /** Whether the running step has written to its call journal. */
  journaled?: boolean;
  /** An input that came while the session worked, delivered when it is done. */
  inbox?: Input;
  /** A transfer that waits for its target's server to accept. That is the job's next step. */
  opening?: TransferToAgent;
  /** The W3C `traceparent` of the request that began it. */
  trace?: string;
  /** It takes over from a job that has failed, so its own failure ends the turn. */
  isRescue?: boolean;
  /** Who made that request. Unset, the job works for whoever started the conversation. */
  caller?: Caller;
}

/** The idempotency key of one call of the running step. */
export const callKeyOf = ({ id, step }: Job, name: string) => derivedUuid(id, step, name);

/** False if the job has no step left to spend. */
export function spendStep(job: Job, { steps_per_turn }: { steps_per_turn: number }): boolean {
  return job.spentSteps++ < steps_per_turn;
}

/** How much of its turn's budgets a job has used. */
export interface Spent {
  steps: number;
  hops: number;
}

/** What a job takes over from the request that begins it. */
export interface JobOptions {
  /** The transfers that this turn has made before it came here. */
  hops?: number;
  /** The steps that it has taken. */
  spentSteps?: number;
  /** The request is another agent's question, and no user's. */
  isAside?: boolean;
  /** The end of the turn that this request is part of. */
  deadline?: number;
  traceparent?: string;
  caller?: Caller;
}

/** One outside call within a step. Without a result, it was begun and its end is not known. */
export interface JournalEntry {
  job: string;
  key: string;
  result?: Json;
}
