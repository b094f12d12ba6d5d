import type { NewEvent } from '../../domain/event';
import type { Release } from '../../domain/parcel';
import { type BatonPeer, FarConversationGone } from './baton-peer';
import { messageOfFrame } from './far-turns';
import type { Acceptance } from './frames';

/** The far conversation, or the idempotency key of an offer that got no answer. */
export type FarHandle = Acceptance | { offer: string };

/** Gives what the far side had said after it was last heard. */
export async function releaseFarSide(
  peer: BatonPeer,
  how: Release,
  handle: FarHandle,
  signal: AbortSignal,
): Promise<NewEvent[]> {
  if ('offer' in handle) await peer.withdraw(handle.offer, signal);
  else if (how !== 'leave') await peer.release(handle.id, how, signal);
  else {
    try {
      const { frames } = await peer.turn(handle, { type: how }, { signal });
      return frames.filter((frame) => frame.type === 'message').map(messageOfFrame);
    } catch (error) {
      if (!(error instanceof FarConversationGone)) throw error;
    }
  }
  return [];
}
