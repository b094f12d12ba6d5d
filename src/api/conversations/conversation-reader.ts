import { Injectable } from '@nestjs/common';
import { eventFor, viewFor } from '../../auth/redaction';
import { Conversations } from '../../conversations/conversations';
import type { Principal } from '../../conversations/principal';
import { viewOf } from '../../conversations/views';
import { TRANSCRIPT_GAP } from '../../remotes/genie-relay';
import type { ConversationEvent, EventBody } from '../../store/records';
import { Store } from '../../store/store';
import type { ConversationPage, EventPage, EventsQuery, ListQuery } from './conversation.dto';
import { pageOf } from './paging';

/** Which events a page has. `types` spares the store from reading others. */
export interface View {
  types?: EventBody['type'][];
  shows(event: ConversationEvent): boolean;
}

export const TRANSCRIPT: View = {
  types: ['message', 'transfer', 'error'],
  shows: (event) => event.type !== 'error' || event.code === TRANSCRIPT_GAP,
};

const BATCH = 100;
/** A page of large messages ends early, so that no answer has to hold a gigabyte. */
const PAGE_CHARACTERS = 16 * 1024 * 1024;

/** The pages that the conversation API serves. */
@Injectable()
export class ConversationReader {
  constructor(
    private readonly conversations: Conversations,
    private readonly store: Store,
  ) {}

  async list({ agent, status, ...query }: ListQuery, principal: Principal): Promise<ConversationPage> {
    const owner = principal.reachesAll ? undefined : principal.owner;
    const { page, next } = await pageOf(
      query,
      (before, limit) => this.store.list({ owner, agent, status, before, limit }),
      ({ createdAt }) => createdAt,
    );
    return {
      conversations: page.map((conversation) => ({
        ...viewFor(principal, viewOf(conversation)),
        created_at: new Date(conversation.createdAt).toISOString(),
        updated_at: new Date(conversation.updatedAt).toISOString(),
      })),
      next,
    };
  }

  async events(id: string, query: EventsQuery, principal: Principal, view?: View): Promise<EventPage> {
    await this.conversations.current(id, principal);
    return this.page(id, query, principal, view);
  }

  async page(id: string, query: EventsQuery, principal: Principal, view?: View): Promise<EventPage> {
    const size = Math.min(query.limit ?? 200, 1000);
    const events: ConversationEvent[] = [];
    let { after = 0 } = query;
    let characters = 0;
    for (;;) {
      const limit = Math.min(BATCH, size + 1 - events.length);
      const batch = await this.store.log(id, { after, types: view?.types, limit });
      for (const { event } of batch) {
        const shown = view?.shows(event) === false ? undefined : eventFor(principal, event);
        if (!shown) {
          after = event.seq;
          continue;
        }
        if (events.length === size || characters > PAGE_CHARACTERS) return { events, next: after };
        events.push(shown);
        after = event.seq;
        characters += JSON.stringify(event).length;
      }
      if (batch.length < limit) return { events, next: null };
    }
  }
}
