import { Injectable } from '@nestjs/common';
import { USER_INPUT } from '../agents/agent';
import { Catalogue } from '../agents/catalogue';
import { Refusal } from '../common/errors';
import { plainUser, type User } from '../common/user.dto';
import { BatonConfig } from '../config/baton-config';
import { newConversation } from '../conversations/beginning';
import { Conversations } from '../conversations/conversations';
import { transferLimit } from '../conversations/failures';
import { Follower } from '../conversations/follower';
import { type Accepted, Intake, type RequestOptions } from '../conversations/intake';
import { conversationNotFound } from '../conversations/ledger';
import { logMessages, readMessages } from '../conversations/run-messages';
import type { ConversationRecord, Handover, LogEntry } from '../store/records';

import type { Acceptance, FarInput, Frame, Rest } from './baton-protocol';

export interface HandoverRequest {
  agent: string;
  from?: string | null;
  reason?: string | null;
  seed_data?: string | null;
  user_info?: User | null;
  share_context?: string[] | null;
  messages?: unknown[] | null;
}

/** Tool traffic stays here, and the sender logs the user's words, approvals and the return itself. */
function frameOf({ event, notes }: LogEntry, isOfThisTurn: boolean): Frame | undefined {
  if (event.type === 'message')
    return event.role === 'assistant' ? { type: 'message', text: event.text } : undefined;
  if (event.type === 'transfer' && !notes?.home)
    return { type: 'transfer', to: event.to, kind: event.kind, reason: event.reason };
  return event.type === 'error' && isOfThisTurn
    ? { type: 'error', code: event.code, message: event.message }
    : undefined;
}

function restOf({ seq, nextActions, context, approval, handover, standing }: ConversationRecord): Rest {
  return {
    type: 'rest',
    after: seq,
    next_actions: nextActions,
    context: Object.fromEntries(Object.entries(context).filter(([key]) => handover?.shared.includes(key))),
    approval,
    result: handover?.result,
    unprompted: standing?.ticket !== undefined || standing?.wakeAt !== undefined,
  };
}

/** The far side of `protocol: baton`: the conversations that other Batons hand to this one. */
@Injectable()
export class Handovers {
  constructor(
    private readonly conversations: Conversations,
    private readonly intake: Intake,
    private readonly follower: Follower,

    private readonly catalogue: Catalogue,
    private readonly config: BatonConfig,
  ) {}

  /** Nothing runs yet: the sender first commits its transfer, and then asks for the `start`. */
  async accept(request: HandoverRequest, options: RequestOptions): Promise<Acceptance> {
    const { agent, from = null, reason = null, seed_data: seed = null } = request;
    const messages = readMessages(request.messages ?? []);
    const { limits } = this.config;
    if ((options.hops ?? 0) > limits.transfers_per_turn)
      throw new Refusal('transfer_limit', transferLimit(limits).message);
    const handover = { from, shared: request.share_context ?? [], opening: { seed, reason } };
    const blank = { ...newConversation({ agent }, options.principal), handover };
    const { conversation } = await this.intake.accept(blank, ['handover', request], options, (draft) => {
      const session = draft.createSession(
        this.catalogue.available(agent),
        plainUser(request.user_info),
        blank.session,
      );
      // Under no session, so that a flow's own `dialogue` begins empty, as it does after a local transfer.
      logMessages(draft, { id: blank.id, agent: from ?? agent }, messages);
      draft.conversation.handover = { ...handover, after: draft.conversation.seq };
      return Promise.resolve(session.id);
    });
    return { id: conversation.id, after: conversation.handover?.after ?? 0 };
  }

  /** Commits the input, and gives what follows `after` up to the end of its turn. */
  async turn(
    id: string,
    input: FarInput,
    after: number,
    options: RequestOptions,
  ): Promise<(signal: AbortSignal) => AsyncIterable<Frame>> {
    const known = await this.conversations.get(id, options.principal);
    if (!known.handover) throw conversationNotFound();
    const accepted = await this.deliver(known, input, options);
    return (signal) => this.frames(accepted, after, signal);
  }

  private async deliver(
    known: ConversationRecord,
    input: FarInput,
    options: RequestOptions,
  ): Promise<Accepted> {
    const { id, turn, session, seq, handover } = known;
    // Its desk may have given it back since the sender last asked.
    const isOver = handover?.result !== undefined;
    if (input.type === 'sync' || isOver) return { conversation: known, session, turn, after: seq };
    if (input.type === 'leave') return this.end(id, options);
    if (input.type === 'decision') {
      return this.conversations.decide(
        id,
        input.approval_id ?? '',
        { approved: input.approved === true, note: input.text ?? null },
        options,
      );
    }
    const message = { event: input.event ?? USER_INPUT, text: input.text ?? '' };
    if (input.type === 'message' && !handover?.opening) return this.conversations.send(id, message, options);
    return this.intake.accept(id, ['send', id, message], options, async (draft) => {
      const { opening, ...rest } = draft.conversation.handover as Handover;
      if (!opening) throw new Refusal('event_not_allowed', 'The conversation has already started.');
      draft.conversation.handover = rest;
      await this.intake
        .beginRun(draft, session, options)
        .take({ type: 'start', from: rest.from, ...opening });
      // The sender's `start` never came, so this message follows the opening.
      if (input.type === 'message') await this.conversations.sendAfterOpening(draft, message, options);
      return session;
    });
  }

  private async end(id: string, { principal }: RequestOptions): Promise<Accepted> {
    await this.conversations.cancel(id, { principal });
    return this.intake.accept(id, null, { principal }, ({ conversation }) => {
      conversation.handover = { ...(conversation.handover as Handover), result: { text: '' } };
      return Promise.resolve(conversation.session);
    });
  }

  private async *frames(accepted: Accepted, after: number, signal: AbortSignal): AsyncGenerator<Frame> {
    for await (const update of this.follower.follow(accepted.conversation.id, after, signal)) {
      if ('delta' in update) yield { type: 'delta', text: update.delta.text };
      else if ('entry' in update) {
        const frame = frameOf(update.entry, update.entry.turn >= accepted.turn);
        if (frame) yield frame;
      } else if (update.conversation.runs.length === 0) {
        yield restOf(update.conversation);
        return;
      }
    }
  }
}
