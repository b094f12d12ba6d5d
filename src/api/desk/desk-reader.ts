import { Injectable } from '@nestjs/common';
import type { ConversationRecord } from '../../store/records';
import { Store } from '../../store/store';
import { pageOf } from '../conversations/paging';
import type { DeskOutcome, DeskPage, DeskQuery, DeskTicket } from './desk.dto';

export const outcomeOf = ({ id, agent, status }: ConversationRecord): DeskOutcome => ({ id, agent, status });

/** Conversations as the desk shows them. */
@Injectable()
export class DeskReader {
  constructor(private readonly store: Store) {}

  async list(query: DeskQuery): Promise<DeskPage> {
    const { page, next } = await pageOf(
      query,
      (after, limit) => this.store.atTheDesk(after, limit),
      ({ standing }) => standing?.ticket?.since ?? 0,
    );
    return { conversations: await Promise.all(page.map((conversation) => this.ticket(conversation))), next };
  }

  async ticket(conversation: ConversationRecord): Promise<DeskTicket> {
    const {
      from = null,
      reason = null,
      since = conversation.updatedAt,
      claim,
    } = conversation.standing?.ticket ?? {};
    return {
      ...outcomeOf(conversation),
      from,
      reason,
      user_info: (await this.store.session(conversation.session))?.user ?? null,
      waiting_since: new Date(since).toISOString(),
      claimed: Boolean(claim),
      claimed_by: claim?.operator ?? null,
    };
  }
}
