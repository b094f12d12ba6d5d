import { Injectable } from '@nestjs/common';
import { jsonSize } from '../../common/json-size';
import type { User } from '../../common/user.dto';
import { pageOf, type PageQuery } from '../../conversations/paging';
import type { Conversation } from '../../domain/conversation';
import type { Principal } from '../../domain/principal';
import { type Page, PAGE_BYTES, type PageCursor } from '../../store/conversation-lists';
import { Store } from '../../store/store';
import { DeskAccess, notAtDesk } from './desk-access';
import { ticketOf, type Waiting } from './ticket';

export interface LineFilter {
  agent?: string;
  mine?: boolean;
}

const AT_ONCE = 200;

export const isHeldBy = ({ owner }: Principal, conversation: Conversation) =>
  ticketOf(conversation)?.claim?.operator === owner;

/** What staff read at the desk. */
@Injectable()
export class DeskLists {
  constructor(
    private readonly store: Store,
    private readonly access: DeskAccess,
  ) {}

  async get(id: string, principal: Principal, rule: 'shows' | 'reaches' = 'shows'): Promise<Conversation> {
    const conversation = await this.store.conversation(id);
    if (!conversation || !this.access[rule](conversation, principal)) throw notAtDesk();
    return conversation;
  }

  async userOf({ session }: Conversation): Promise<User | null> {
    return (await this.store.session(session))?.user ?? null;
  }

  async briefOf(conversation: Conversation): Promise<string | null> {
    const session = ticketOf(conversation) && (await this.store.session(conversation.session));
    return (session?.state as Waiting | null | undefined)?.brief ?? null;
  }

  /** Those that have waited longest come first. */
  inLine(query: PageQuery & LineFilter, principal: Principal) {
    return pageOf(query, (after, limit) =>
      query.mine ? this.ownPage(query, principal, after, limit) : this.page(query, principal, after, limit),
    );
  }

  async *allInLine(
    filter: LineFilter,
    principal: Principal,
    after?: PageCursor,
  ): AsyncGenerator<Conversation[]> {
    do {
      const { conversations, next } = await this.page(filter, principal, after, AT_ONCE);
      yield conversations;
      after = next;
    } while (after);
  }

  includes(conversation: Conversation, { agent, mine }: LineFilter, principal: Principal): boolean {
    return (
      this.access.isInLine(conversation, principal) &&
      (agent === undefined || this.access.keysOf(agent).includes(conversation.agent)) &&
      (!mine || isHeldBy(principal, conversation))
    );
  }

  /** Those that it may take over, the newest first. */
  live(query: PageQuery, principal: Principal) {
    return pageOf(query, (before, limit) =>
      this.store.ongoing(before, limit, this.access.watchedBy(principal)),
    );
  }

  /** A claim has no column, so the asker's are picked from the whole line. */
  private async ownPage(
    filter: LineFilter,
    principal: Principal,
    after: PageCursor | undefined,
    limit: number,
  ): Promise<Page> {
    const conversations: Conversation[] = [];
    let [room, next] = [PAGE_BYTES, after];
    for await (const some of this.allInLine(filter, principal, after)) {
      for (const conversation of some) {
        if (conversations.length === limit || room <= 0) return { conversations, next };
        conversations.push(conversation);
        room -= jsonSize(conversation, room);
        next = { time: conversation.whileIdle?.inLine?.since ?? 0, id: conversation.id };
      }
    }
    return { conversations };
  }

  private async page(
    { agent, mine }: LineFilter,
    principal: Principal,
    after: PageCursor | undefined,
    limit: number,
  ): Promise<Page> {
    const lines = this.access.linesOf(principal);
    const agents =
      agent === undefined ? lines : this.access.keysOf(agent).filter((key) => lines?.includes(key) ?? true);
    const { conversations, next } = await this.store.inLine(after, limit, agents);
    return {
      conversations: mine ? conversations.filter((one) => isHeldBy(principal, one)) : conversations,
      next,
    };
  }
}
