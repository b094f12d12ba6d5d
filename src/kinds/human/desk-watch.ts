import { Injectable } from '@nestjs/common';
import { Follower, type Update } from '../../conversations/follower';
import type { Conversation } from '../../domain/conversation';
import type { EventBody } from '../../domain/event';
import type { Principal } from '../../domain/principal';
import { Notices } from '../../store/notices';
import { Store } from '../../store/store';
import { DeskAccess } from './desk-access';
import { DeskLists, type LineFilter } from './desk-lists';

type LineChange = { changed: Conversation[] } | { gone: string } | { synced: true };

/** Past this, a slow reader's changes are forgotten, and it is given the difference to a new list. */
const MOST_UNREAD = 2000;

/** The events with which a conversation can leave an operator's reach. */
const PARTINGS: EventBody['type'][] = ['transfer', 'close', 'approval_decided', 'error'];

/** The desk as it changes. The store is the source; notices only say where to look. */
@Injectable()
export class DeskWatch {
  constructor(
    private readonly store: Store,
    private readonly notices: Notices,
    private readonly follower: Follower,
    private readonly lists: DeskLists,
    private readonly access: DeskAccess,
  ) {}

  /** All that are in line, and then each change, until `signal` aborts. */
  async *line(filter: LineFilter, principal: Principal, signal: AbortSignal): AsyncGenerator<LineChange> {
    /** The version of each that the reader has. */
    const shown = new Map<string, number>();
    const unread = new Set<string>();
    const now = { isLost: false, isListing: true, reading: '' };
    let wake: (() => void) | undefined;
    const stopListening = this.notices.listenToAll((id, mayBeInLine) => {
      // One that is being read may have left the line before it is known as shown.
      if (id !== undefined && !mayBeInLine && !now.isListing && id !== now.reading && !shown.has(id)) return;
      if (id === undefined || unread.add(id).size > MOST_UNREAD) {
        now.isLost = true;
        unread.clear();
      }
      wake?.();
    });
    const onAbort = () => wake?.();
    signal.addEventListener('abort', onAbort);
    try {
      yield* this.differenceTo(shown, filter, principal);
      now.isListing = false;
      yield { synced: true };
      while (!signal.aborted) {
        const [id] = unread;
        if (now.isLost) {
          Object.assign(now, { isLost: false, isListing: true });
          yield* this.differenceTo(shown, filter, principal);
          now.isListing = false;
        } else if (id === undefined) {
          await new Promise<void>((resolve) => (wake = resolve));
        } else {
          unread.delete((now.reading = id));
          const conversation = await this.store.conversation(id);
          if (conversation && this.lists.includes(conversation, filter, principal))
            yield { changed: newTo(shown, [conversation]) };
          else if (shown.delete(id)) yield { gone: id };
        }
      }
    } finally {
      stopListening();
      signal.removeEventListener('abort', onAbort);
    }
  }

  /** The updates of a conversation that the principal reaches, up to the event with which that ends. */
  async *conversation(
    seen: Conversation,
    after: number,
    principal: Principal,
    signal: AbortSignal,
  ): AsyncGenerator<Update> {
    let [reachedUpTo, hasLeft] = [seen.seq, false];
    for await (const update of this.follower.follow(seen.id, Math.min(after, seen.seq), signal)) {
      if ('conversation' in update && !this.access.reaches(update.conversation, principal)) return;
      const event = 'entry' in update ? update.entry.event : undefined;
      if (event && event.seq > reachedUpTo && !hasLeft) {
        const latest = await this.store.conversation(seen.id);
        if (latest && this.access.reaches(latest, principal)) reachedUpTo = latest.seq;
        else hasLeft = true;
      }
      yield update;
      if (hasLeft && event && PARTINGS.includes(event.type)) return;
    }
  }

  private async *differenceTo(
    shown: Map<string, number>,
    filter: LineFilter,
    principal: Principal,
  ): AsyncGenerator<LineChange> {
    const missing = new Set(shown.keys());
    for await (const conversations of this.lists.allInLine(filter, principal)) {
      for (const { id } of conversations) missing.delete(id);
      yield { changed: newTo(shown, conversations) };
    }
    for (const id of missing) if (shown.delete(id)) yield { gone: id };
  }
}

/** Those that the reader lacks, which count as shown from here. */
function newTo(shown: Map<string, number>, conversations: Conversation[]): Conversation[] {
  const changed = conversations.filter(({ id, version }) => shown.get(id) !== version);
  for (const { id, version } of changed) shown.set(id, version);
  return changed;
}
