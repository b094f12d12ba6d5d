import { Injectable } from '@nestjs/common';
import { Refusal } from '../common/errors';
import { isUuid } from '../common/ids';
import type { Json } from '../common/json';
import { BatonConfig } from '../config/baton-config';
import type { Conversation, ConversationView } from '../domain/conversation';
import type { LogEntry } from '../domain/event';
import type { Job, JournalEntry } from '../domain/job';
import type { LogPart, LogQuery } from '../domain/log-query';
import type { Parcel } from '../domain/parcel';
import type { Receipt } from '../domain/receipt';
import type { Session } from '../domain/session';
import { BoundedReads } from './bounded-reads';
import type { Change } from './change';
import {
  type AgentFilter,
  type ConversationFilter,
  ConversationLists,
  type Page,
  type PageCursor,
} from './conversation-lists';
import { type ConversationColumns, endedInPlaceOf, RowDecoder, textOf } from './damage';
import { Database } from './database';
import { decodeConversation } from './format';
import { LogReader } from './log-reader';
import { LogTails } from './log-tails';
import { RecordCache } from './record-cache';
import { SessionReader } from './session-reader';
import { commitChange, deleteConversation, encode, spendReceiptKey } from './statements';

/** What the sweep needs of a conversation with work to do. */
export interface Due {
  id: string;
  jobs: Pick<Job, 'id' | 'holder'>[];
}

interface ConversationRow {
  body: string;
  parent: string | null;
}

/** Reads and writes conversations. Records that it returns are never changed in place. */
@Injectable()
export class Store {
  private readonly cache: RecordCache;
  private readonly tails: LogTails;
  private readonly decoder = new RowDecoder();
  private readonly logs: LogReader;
  private readonly lists: ConversationLists;
  private readonly sessions: SessionReader;
  private lastWoken?: PageCursor;

  constructor(
    private readonly database: Database,
    { limits }: BatonConfig,
  ) {
    this.cache = new RecordCache(database.isExclusive);
    const reads = new BoundedReads(database);
    this.logs = new LogReader(reads, this.decoder, limits.history_bytes);
    this.lists = new ConversationLists(reads, this.decoder);
    this.sessions = new SessionReader(database, reads, this.decoder, limits.history_bytes);
    this.tails = new LogTails(database, this.logs, limits);
  }

  /** False if another commit came first. */
  async commit(change: Change): Promise<boolean> {
    const { id, version, seq, whileIdle } = change.conversation;
    const at = { version, seq, inLine: whileIdle?.inLine !== undefined };
    const written = encode(change);
    written.sessions = written.sessions.filter((session) => !this.cache.hasSession(session, change.previous));
    if (!(await this.database.transact(commitChange(change, written), { id, at }))) return false;
    this.cache.remember(written, change.previous);
    this.tails.append(id, written.entries);
    for (const side of change.absorbed) this.cache.forget(side.id);
    return true;
  }

  /** One that is damaged has ended. */
  async conversation(id: string): Promise<Conversation | undefined> {
    const cached = this.cache.conversation(id);
    if (cached) return cached;
    if (!isUuid(id)) return undefined;
    const [row] = await this.database.rows<ConversationRow>(
      `select ${textOf(this.database, 'body')} as body, parent from conversations where id = $1`,
      [id],
    );
    return row && (this.conversationFrom(id, row) ?? this.damaged(id));
  }

  /** No older than `asOf`, a version of its conversation. That spares a read where this process knows the version. */
  async session(id: string, asOf?: Conversation): Promise<Session | undefined> {
    const cached = this.cache.session(id, asOf);
    if (cached || !isUuid(id)) return cached;
    const read = await this.sessions.one(id);
    if (read && asOf) this.cache.rememberRead(read.session, read.body, asOf);
    return read?.session;
  }

  /** Both as of the same commit. */
  async sessionAndConversation(id: string): Promise<[Session, Conversation] | undefined> {
    const kept = this.cache.session(id);
    const cached = kept && this.cache.conversation(kept.conversation);
    if (cached) return [kept, cached];
    if (!isUuid(id)) return undefined;
    const [row] = await this.database.rows<ConversationRow & { id: string; session: string }>(
      `select ${textOf(this.database, 's.body')} as session, c.id, ${textOf(this.database, 'c.body')} as body, c.parent
       from sessions s join conversations c on c.id = s.conversation_id where s.id = $1`,
      [id],
    );
    const conversation = row && this.conversationFrom(row.id, row);
    if (!conversation) return undefined;
    const session = this.sessions.decode(id, row.id, row.session);
    this.cache.rememberRead(session, row.session, conversation);
    return [session, conversation];
  }

  /** For letting go of them. If they are large, some have only their names. */
  sessionsOf(conversation: string): Promise<Session[]> {
    return this.sessions.outlines(conversation);
  }

  /** Nothing if there is more than `history_bytes` of either. */
  async contentsOf(conversation: string): Promise<{ sessions: Session[]; entries: LogEntry[] } | undefined> {
    const sessions = await this.sessions.all(conversation);
    const log = sessions && (await this.logs.read(conversation, {}));
    return log && !log.isCut ? { sessions, entries: log.entries } : undefined;
  }

  sessionIdsOfUser(email: string, owner: string | null | undefined): Promise<string[]> {
    return this.sessions.idsOfUser(email, owner);
  }

  conversationIdsOfUser(email: string): Promise<string[]> {
    return this.sessions.conversationIdsOfUser(email);
  }

  /** The last `count` events up to `upTo`, as far as they fit in `history_bytes`. */
  tail(conversation: string, upTo: number, count: number): Promise<LogPart> {
    return this.tails.read(conversation, upTo, count);
  }

  logPart(conversation: string, query: LogQuery): Promise<LogPart> {
    return this.logs.read(conversation, query);
  }

  /** As `logPart`, for whoever can do without what does not fit. */
  async log(conversation: string, query: LogQuery = {}): Promise<LogEntry[]> {
    return (await this.logs.read(conversation, query)).entries;
  }

  /** A result that is damaged is one that is not known. */
  async journal(conversation: string, job: string): Promise<JournalEntry[]> {
    const rows = await this.database.rows<{ key: string; result: string | null }>(
      `select key, ${textOf(this.database, 'result')} as result from journal where conversation_id = $1 and run_id = $2`,
      [conversation, job],
    );
    return rows.map(({ key, result }) => ({
      job,
      key,
      result: this.parse(result, 'journal', `${conversation}/${key}`) as Json | undefined,
    }));
  }

  async receipt(key: string): Promise<Receipt | undefined> {
    const [row] = await this.database.rows<{ body: string; outcome: string | null }>(
      `select ${textOf(this.database, 'body')} as body, ${textOf(this.database, 'outcome')} as outcome from receipts where key = $1`,
      [key],
    );
    if (!row) return undefined;
    const receipt = this.parse(row.body, 'receipts', key) as Receipt | undefined;
    if (!receipt)
      throw new Refusal('idempotency_key_reused', 'This key was used before, and its record is damaged.');
    return { ...receipt, outcome: this.parse(row.outcome, 'receipts', key) as ConversationView | undefined };
  }

  /** The ids of the conversations that have this link, the last changed first, and at most 16. */
  async linked(key: string): Promise<string[]> {
    const sql =
      'select c.id from links join conversations c on c.id = conversation_id where key = $1 order by c.updated_at desc limit 16';
    return (await this.database.rows<{ id: string }>(sql, [key])).map(({ id }) => id);
  }

  /** Newest first. */
  list(filter: ConversationFilter): Promise<Page> {
    return this.lists.newest(filter);
  }

  /** Conversations with jobs that began, or were last heard of, before `time`. */
  due(time: number): Promise<Due[]> {
    return this.lists.dueBy(time, ({ id, jobs }) => ({
      id,
      jobs: jobs.map(({ id, holder }) => ({ id, holder })),
    }));
  }

  /** If they are many, each call gives the next of them. */
  async toWake(now: number): Promise<Conversation[]> {
    const { conversations, next } = await this.lists.toWake(now, this.lastWoken);
    this.lastWoken = next;
    return conversations;
  }

  /** Those that have waited longest come first. */
  inLine(after: PageCursor | undefined, limit: number, agents?: readonly string[]): Promise<Page> {
    return this.lists.inLine(after, limit, agents);
  }

  /** Those that have not ended, the newest first. */
  ongoing(before: PageCursor | undefined, limit: number, agents: AgentFilter): Promise<Page> {
    return this.lists.ongoing(before, limit, agents);
  }

  /** The conversation's id, then those of the side conversations that its invokers started. */
  async family(id: string): Promise<string[]> {
    const children = await this.database.rows<{ id: string }>(
      'select id from conversations where parent = $1',
      [id],
    );
    const descendants = await Promise.all(children.map((child) => this.family(child.id)));
    return [id, ...descendants.flat()];
  }

  /** False if it is no longer at `version`. */
  async delete(id: string, version: number | null, sessions: string[], parcels: Parcel[]): Promise<boolean> {
    if (!(await this.database.transact(deleteConversation(id, version, parcels), { id }))) return false;
    this.cache.forget(id, sessions);
    this.tails.forget(id);
    return true;
  }

  async countWorking(): Promise<number> {
    const [row] = await this.database.rows<{ working: number | string }>(
      'select count(*) as working from conversations where due_at is not null',
      [],
    );
    return Number(row?.working);
  }

  /** Conversations at rest that nothing has changed since `time`. */
  async untouchedSince(time: number, limit: number): Promise<string[]> {
    const rows = await this.database.rows<{ id: string }>(
      'select id from conversations where created_at < $1 and updated_at < $1 and parent is null and due_at is null limit $2',
      [time, limit],
    );
    return rows.map(({ id }) => id);
  }

  /** False if a request has used the key already. */
  spendReceiptKey(key: string): Promise<boolean> {
    return this.database.transact([spendReceiptKey(key)]);
  }

  /** False once there are none left. */
  deleteSomeReceipts(before: number): Promise<boolean> {
    const sql =
      'delete from receipts where key in (select key from receipts where created_at < $1 and outcome is not null limit 1000)';
    return this.database.transact([{ sql, parameters: [before], guard: true }]);
  }

  /** The column is the truth for `parent`, which changes when the parent itself is absorbed. */
  private conversationFrom(id: string, { body, parent }: ConversationRow): Conversation | undefined {
    const conversation = this.decoder.decode(decodeConversation, body, 'conversations', id);
    return conversation && Object.assign(conversation, { parent });
  }

  private async damaged(id: string): Promise<Conversation | undefined> {
    const [columns] = await this.database.rows<ConversationColumns>(
      `select version, owner, parent, agent, created_at, updated_at,
         (select max(seq) from events where conversation_id = $1) as seq
       from conversations where id = $1`,
      [id],
    );
    return columns && endedInPlaceOf(id, columns);
  }

  private parse(text: string | null, table: string, row: string): unknown {
    return text === null ? undefined : this.decoder.decode<unknown>(JSON.parse, text, table, row);
  }
}

/** What a turn needs of a store. */
export type TurnStore = Pick<
  Store,
  'commit' | 'conversation' | 'session' | 'contentsOf' | 'logPart' | 'tail' | 'journal'
>;
