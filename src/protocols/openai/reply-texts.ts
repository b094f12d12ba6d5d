import { Injectable } from '@nestjs/common';
import { Refusal } from '../../common/errors';
import { ConversationReader } from '../../conversations/conversation-reader';
import { Replies, type ReplyPart, type Rest, restOfTurn } from '../../conversations/threads/replies';
import { questionOf } from '../../conversations/threads/text-approval';
import type { Approval } from '../../domain/event';
import { unlessDeleted } from '../../domain/failures';
import type { Principal } from '../../domain/principal';
import { NO_USAGE } from '../../domain/usage';
import type { TakenRequest } from './last-request';

/** A reply is held whole, for its hash. */
const LONGEST_REPLY = 32 * 1024 * 1024;

export interface WholeReply extends Rest {
  text: string;
  isCut: boolean;
}

/** A turn as one text. */
@Injectable()
export class ReplyTexts {
  constructor(
    private readonly replies: Replies,
    private readonly reader: ConversationReader,
  ) {}

  /** The pieces as they come, and last the whole. */
  async *of(
    taken: TakenRequest,
    principal: Principal,
    signal: AbortSignal,
    waits = false,
  ): AsyncGenerator<string | WholeReply> {
    let [text, gap, isCut] = ['', '', false];
    let approval: Approval | undefined;
    function* add(piece: string) {
      const added = (gap + piece).slice(0, LONGEST_REPLY - text.length);
      isCut ||= added.length < gap.length + piece.length;
      [text, gap] = [text + added, ''];
      if (added) yield added;
    }
    for await (const part of this.partsOf(taken, principal, signal, waits)) {
      if (part.type === 'text') yield* add(part.text);
      else if (part.type === 'end') gap = '\n\n';
      // A late repeat gets the question too, though it has been decided since.
      else if (part.type === 'event' && part.event.type === 'approval_requested') approval = part.event;
      else if (part.type === 'rest') {
        approval = part.approval ?? approval;
        if (approval) yield* add(questionOf(approval));
        yield { ...part, usage: taken.last?.onlyAsks ? part.usage && NO_USAGE : part.usage, text, isCut };
        return;
      }
    }
    throw stoppedWaiting();
  }

  async whole(taken: TakenRequest, principal: Principal, signal: AbortSignal): Promise<WholeReply> {
    for await (const part of this.of(taken, principal, signal, true))
      if (typeof part !== 'string') return part;
    throw stoppedWaiting();
  }

  private async *partsOf(
    { accepted, last }: TakenRequest,
    principal: Principal,
    signal: AbortSignal,
    waits: boolean,
  ): AsyncGenerator<ReplyPart> {
    const ended = last?.ended && (await this.reader.get(last.ended.id, principal).catch(unlessDeleted));
    if (ended) {
      const { heardTurn } = last.ended ?? {};
      for await (const part of this.replies.to(restOfTurn(ended), principal, signal, { heardTurn }))
        if (part.type !== 'rest') yield part;
    }
    yield* this.replies.to(accepted, principal, signal, { heardTurn: last?.heardTurn, waits });
  }
}

/** Clients retry on this, which is safe: the reply is not delivered, so they get the same turn. */
const stoppedWaiting = () =>
  new Refusal('overloaded', 'The service is stopping. The turn goes on: send the same request again.');
