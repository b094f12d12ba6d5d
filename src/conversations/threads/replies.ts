import { Injectable } from '@nestjs/common';
import { Catalogue } from '../../agents/catalogue';
import { isUsersInput } from '../../agents/internal-events';
import type { Failure } from '../../common/errors';
import type { Conversation, ConversationView } from '../../domain/conversation';
import {
  type Approval,
  type ConversationEvent,
  type EventBody,
  type LogEntry,
  TRANSCRIPT_GAP,
} from '../../domain/event';
import { isOutsider, type Principal } from '../../domain/principal';
import type { Usage } from '../../domain/usage';
import { Store } from '../../store/store';
import { Follower, isOver, turnOf } from '../follower';
import { isImported } from '../imports';
import type { Accepted } from '../requests';
import { eventFor, viewFor } from '../visibility';
import { type MessagePiece, MessagePieces } from './message-pieces';

/** How a turn has ended. */
export interface Rest {
  type: 'rest';
  /** As the principal may see it. */
  view: ConversationView;
  approval?: Approval;
  failure?: Failure;
  usage?: Usage;
}

/** An `event` is any that the principal may see, other than a message. */
export type ReplyPart = MessagePiece | { type: 'event'; event: ConversationEvent } | Rest;

interface ReplyOptions {
  /** The last turn that the client has had, if its protocol knows. Otherwise it is that of the last input. */
  heardTurn?: number;
  /** The client waits for the end, so it needs no deltas, some of which may come to nothing. */
  waits?: boolean;
}

const MOST_UNHEARD = 200;

/** What is left of the conversation's last turn, to be followed as if an input had begun it. */
export function restOfTurn(conversation: Conversation): Accepted {
  const { session, turn, seq } = conversation;
  return { conversation, session, turn, after: seq, entries: [] };
}

/** As the principal may see it. Nothing of an imported history, which belongs to no session and is the client's own. */
export function eventForClient(principal: Principal, { id }: Conversation, entry: LogEntry) {
  return isImported(entry, id) ? undefined : eventFor(principal, entry);
}

/** Turns as clients get them that hear nothing between their own requests. */
@Injectable()
export class Replies {
  constructor(
    private readonly store: Store,
    private readonly follower: Follower,
    private readonly catalogue: Catalogue,
  ) {}

  /** What the client has not had, and then the turn as it happens. The last part is `rest`, unless `signal` aborts first. */
  async *to(
    accepted: Accepted,
    principal: Principal,
    signal: AbortSignal,
    { heardTurn, waits }: ReplyOptions = {},
  ): AsyncGenerator<ReplyPart> {
    const pieces = new MessagePieces();
    const shownOf = (entry: LogEntry) => eventForClient(principal, accepted.conversation, entry);
    for (const entry of await this.unheardBefore(accepted, heardTurn)) yield* partsOf(shownOf(entry), pieces);

    let last: LogEntry | undefined;
    for await (const update of this.follower.turn(accepted, signal)) {
      if ('delta' in update) yield* waits ? [] : pieces.ofDelta(update);
      else if ('entry' in update) {
        if (update.entry.event.type !== 'note') yield* partsOf(shownOf((last = update.entry)), pieces);
      } else if (isOver(accepted, update.conversation)) {
        yield* pieces.close();
        yield this.restOf(accepted, update.conversation, last, principal);
        return;
      }
    }
    yield* pieces.close();
  }

  /** What came after the turn of the last input: the desk's words, say. */
  async unheardBefore(
    { conversation, after: upTo }: Pick<Accepted, 'conversation' | 'after'>,
    heardTurn?: number,
  ): Promise<LogEntry[]> {
    if (upTo === 0) return [];
    const types: EventBody['type'][] = ['message', 'transfer', 'approval_decided'];
    for (let limit = 8; ; limit = MOST_UNHEARD) {
      const entries = await this.store.log(conversation.id, { upTo, types, limit, newest: true });
      const heard = entries.findLast(
        heardTurn === undefined ? isUsersInput : ({ turn }) => turn <= heardTurn,
      );
      if (heard || entries.length < limit || limit === MOST_UNHEARD)
        return entries.filter(({ turn }) => turn > (heard?.turn ?? 0));
    }
  }

  private restOf(
    accepted: Accepted,
    latest: Conversation,
    last: LogEntry | undefined,
    principal: Principal,
  ): Rest {
    const { usage } = turnOf(accepted, latest, last ? [last] : []);
    const event = last && eventFor(principal, last);
    const hasFailed = event?.type === 'error' && event.code !== TRANSCRIPT_GAP;
    return {
      type: 'rest',
      view: viewFor(this.catalogue, principal, latest, accepted.outcome),
      approval: latest.turn === accepted.turn ? latest.approval : undefined,
      failure: hasFailed ? { code: event.code, message: event.message } : undefined,
      usage: isOutsider(principal) ? undefined : usage,
    };
  }
}

function* partsOf(event: ConversationEvent | undefined, pieces: MessagePieces): Generator<ReplyPart> {
  if (event?.type === 'message') {
    if (event.role === 'assistant') yield* pieces.ofMessage(event);
  } else if (event) yield { type: 'event', event };
}
