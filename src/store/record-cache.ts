import { LRUCache } from 'lru-cache';
import type { Conversation } from '../domain/conversation';
import type { Session } from '../domain/session';
import { decodeConversation, decodeSession } from './format';
import type { Written } from './statements';

/** For the conversations, and again for the sessions. */
const SIZE = {
  max: 4000,
  maxSize: 4_000_000,
  sizeCalculation: ({ body }: { body: string }) => body.length + 1,
};

interface Kept<Record> {
  body: string;
  record?: Record;
  /** Shared by a conversation and its sessions for as long as each of its commits is made here. */
  streak: object;
}

type KeptConversation = Kept<Conversation> & Pick<Conversation, 'version' | 'updatedAt'>;

/**
 * The conversations and sessions that were used last. They are kept as their text, so a record reads exactly as
 * after a restart. A session changes only in a commit of its conversation, whose version thus tells if it is current.
 */
export class RecordCache {
  private readonly conversations = new LRUCache<string, KeptConversation>(SIZE);
  private readonly sessions = new LRUCache<string, Kept<Session>>(SIZE);

  /** If no other process writes, all that is kept is current. */
  constructor(private readonly isExclusive: boolean) {}

  conversation(id: string): Conversation | undefined {
    const kept = this.isExclusive ? this.conversations.get(id) : undefined;
    return kept?.body ? (kept.record ??= decodeConversation(kept.body)) : undefined;
  }

  session(id: string, asOf?: Conversation): Session | undefined {
    const kept = this.keptSession(id, asOf);
    return kept && (kept.record ??= decodeSession(kept.body));
  }

  hasSession({ record, body }: Written['sessions'][number], asOf: Conversation): boolean {
    return this.keptSession(record.id, asOf)?.body === body;
  }

  remember({ conversation, sessions }: Written, previous: Conversation): void {
    const { id, version, updatedAt, parent } = conversation.record;
    const streak = this.streakAt(previous) ?? {};
    // A side conversation's `parent` can change without a commit of its own.
    const body = this.isExclusive && !parent ? conversation.body : '';
    this.conversations.set(id, { body, record: undefined, streak, version, updatedAt });
    for (const { record, body } of sessions)
      this.sessions.set(record.id, { body, record: undefined, streak });
  }

  /**
   * For a session that was read after its conversation. If it is newer than that, no commit follows from that
   * version, and the streak ends there.
   */
  rememberRead(record: Session, body: string, asOf: Conversation): void {
    const { id, version, updatedAt } = asOf;
    if (this.isExclusive || record.conversation !== id) return;
    if ((this.conversations.get(id)?.version ?? 0) < version)
      this.conversations.set(id, { body: '', record: undefined, streak: {}, version, updatedAt });
    const streak = this.streakAt(asOf);
    if (streak) this.sessions.set(record.id, { body, record, streak });
  }

  forget(conversation: string, sessions: string[] = []): void {
    this.conversations.delete(conversation);
    for (const id of sessions) this.sessions.delete(id);
  }

  private keptSession(id: string, asOf: Conversation | undefined): Kept<Session> | undefined {
    const kept = this.sessions.get(id);
    return this.isExclusive || (asOf && kept?.streak === this.streakAt(asOf)) ? kept : undefined;
  }

  /** With the time, since a database that is restored gives out the same versions again. */
  private streakAt({ id, version, updatedAt }: Conversation): object | undefined {
    const kept = this.conversations.get(id);
    return kept?.version === version && kept.updatedAt === updatedAt ? kept.streak : undefined;
  }
}
