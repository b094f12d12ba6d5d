import type { Scope } from '../../agents/behaviour';
import type { Failure } from '../../common/errors';
import { type Opening, USER_INPUT } from '../../domain/input';

/** What is stored of a session that lives on a server of the session API. */
export interface RelayState {
  /** The peer's own. Until it has accepted, there is only `opening`. */
  sessionId?: string;
  opening?: Opening;
  /** What it was started with, for a new session in place of one that is given up. */
  seed?: string | null;
  nextActions: string[];
  outgoing?: { event: string; text: string };
  /** So many elements of the peer's dialogue were accounted for when the log had `seq` events. */
  read?: { elements: number; seq: number };
  gapMarked?: boolean;
  /** A turn has ended without the peer's answer, which may still come. It is `overdue` if the peer had all its time. */
  owes?: 'answer' | 'overdue';
  /** Its last answer was a block, so it takes no message until it is returned to. */
  hasHandedOver?: boolean;
}

/** The next message opens a new session. */
export function givenUp({ seed = null }: RelayState, seq: number): RelayState & { opening: Opening } {
  return {
    seed,
    opening: { from: null, seed, reason: seed },
    nextActions: [USER_INPUT],
    read: { elements: 0, seq },
  };
}

/** After these, the peer may still be working on the turn's message. */
export const UNANSWERED = ['peer_timeout', 'peer_unreachable', 'cancelled', 'turn_timeout'];

/** A session that waits for a return which will not come takes no message, so it is given up. */
export function stateAfter(
  { code }: Failure,
  relay: RelayState,
  hasSent: boolean,
  { conversation }: Scope,
): RelayState {
  if (hasSent && relay.sessionId !== undefined && UNANSWERED.includes(code))
    return { ...relay, owes: code === 'peer_timeout' ? 'overdue' : (relay.owes ?? 'answer') };
  return relay.hasHandedOver && !relay.nextActions.includes(USER_INPUT)
    ? givenUp(relay, conversation.seq)
    : relay;
}
