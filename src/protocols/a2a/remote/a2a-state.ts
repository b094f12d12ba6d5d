import type { Failure } from '../../../common/errors';
import type { Opening } from '../../../domain/input';
import type { OpenQuestion } from './far-answer';

export interface A2aState {
  /** How the session began, and the length of the log by then. */
  opening: Opening & { seq: number };
  /** The far agent's memory of this conversation, once it has had a message. Some keep none, and give no `id`. */
  context?: { id?: string };
  /** The task that runs, or that has `asked` a question. */
  task?: { id: string; asked?: OpenQuestion };
  /** Without `text`, it is the transfer that is to be told. Once it is `taken`, only its task is followed. */
  outgoing?: { text?: string; taken?: boolean };
  /** A task that nobody waits for, and that may not have been cancelled yet. */
  abandoned?: string;
  /** How many turns in a row have failed there. */
  failures?: number;
  ended?: boolean;
}

/** After so many, the fault may lie with the context, which no error of the protocol would tell. */
const MOST_FAILURES = 3;
const SIGNS_OF_A_BAD_CONTEXT = ['peer_failed', 'peer_refused', 'peer_timeout', 'response_too_large'];
const GIVEN_UP = ['cancelled', 'peer_timeout', 'turn_timeout'];

/** A question stays open if its answer may never have got there, unless the turn was given up. */
export function taskToStop({ task, outgoing }: A2aState, { code }: Failure): string | undefined {
  return outgoing?.taken || GIVEN_UP.includes(code) ? task?.id : undefined;
}

export function afterFailedTurn(state: A2aState, { code }: Failure, stopped?: string): A2aState {
  const { opening, context, task } = state;
  const failures = (state.failures ?? 0) + (SIGNS_OF_A_BAD_CONTEXT.includes(code) ? 1 : 0);
  const abandoned = stopped ?? state.abandoned;
  if (failures >= MOST_FAILURES) return { opening, abandoned: task?.id ?? abandoned };
  return { opening, context, task: stopped === undefined ? task : undefined, abandoned, failures };
}
