import { Injectable } from '@nestjs/common';
import type { Conversation } from '../../domain/conversation';
import { conversationNotFound } from '../../domain/failures';
import { type OutsideCaller, OutsideCallers } from '../../domain/outside-caller';
import { Part } from '../../domain/part';
import type { SessionResult } from '../../domain/session';
import { isStaffTurn } from '../../domain/staff';

/** What is kept with a conversation that another Baton has transferred to this one. */
interface Incoming {
  /** The agent that waits there, if one does. */
  from: string | null;
  /** The length of the history that came with it. */
  after?: number;
  /** The keys of `context` that travel back. */
  shared: string[];
  /** The first agent's input, until it is delivered. */
  opening?: { seed: string | null; reason: string | null };
  /** Set once it is given back. */
  result?: SessionResult & { staff?: boolean };
}

export const INCOMING = new Part<Incoming>('handover');

export function incomingOf(conversation: Conversation): Incoming {
  const incoming = INCOMING.of(conversation);
  if (!incoming) throw conversationNotFound();
  return incoming;
}

@Injectable()
export class BatonCallers extends OutsideCallers {
  of(conversation: Conversation): OutsideCaller | undefined {
    const incoming = INCOMING.of(conversation);
    if (!incoming) return undefined;
    return {
      agent: incoming.from,
      hasItBack: incoming.result !== undefined,
      giveBack: (result) =>
        INCOMING.holding({ ...incoming, result: { ...result, staff: isStaffTurn(conversation) } }),
    };
  }
}
