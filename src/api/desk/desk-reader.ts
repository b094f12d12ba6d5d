import { Injectable } from '@nestjs/common';
import type { ConversationRecord } from '../../store/records';
import { Store } from '../../store/store';
import type { DeskOutcome, DeskPage, DeskQuery, DeskTicket } from './desk.dto';

export const outcomeOf = ({ id, agent, status }: ConversationRecord): DeskOutcome => ({ id, agent, status });

/** Conversations as the desk shows them. */
@Injectable()
export class DeskReader {
  constructor(private readonly store: Store) {}

  async list({ after, limit = 50 }: DeskQuery): Promise<DeskPage> {
    const [since, id] = after?.split('_') ?? [];
    const size = Math.min(limit, 200);
    const found = await this.store.atTheDesk(
      id === undefined ? undefined : { since: Number(since), id },
      size + 1,
    );
    const last = found.length > size ? found[size - 1] : undefined;
    return {
      conversations: await Promise.all(found.slice(0, size).map((conversation) => this.ticket(conversation))),
      next: last ? `${last.standing?.ticket?.since ?? 0}_${last.id}` : null,
    };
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
