import { type LogQuery, select } from '../store/log-query';
import type { Change, ConversationRecord, LogEntry, SessionRecord } from '../store/records';

import type { LoopStore } from './draft';

/** Holds one conversation for as long as a stateless run takes. Nothing outlives it, so it keeps no journal. */
export class MemoryStore implements LoopStore {
  readonly entries: LogEntry[] = [];
  private record?: ConversationRecord;
  private readonly sessions = new Map<string, SessionRecord>();

  commit({ conversation, sessions, entries }: Change): Promise<boolean> {
    if (conversation.version !== (this.record?.version ?? 0) + 1) return Promise.resolve(false);
    this.record = conversation;
    for (const session of sessions) this.sessions.set(session.id, session);
    for (const entry of entries) this.entries.push(entry);
    return Promise.resolve(true);
  }

  conversation() {
    return Promise.resolve(this.record);
  }

  session(id: string) {
    return Promise.resolve(this.sessions.get(id));
  }

  sessionsOf() {
    return Promise.resolve([...this.sessions.values()]);
  }

  log(_conversation: string, query: LogQuery = {}) {
    return Promise.resolve(select(this.entries, query));
  }

  tail(_conversation: string, upTo: number, count: number) {
    return Promise.resolve(this.entries.slice(Math.max(upTo - count, 0), upTo));
  }

  journal() {
    return Promise.resolve([]);
  }
}
