import { Injectable } from '@nestjs/common';
import { isUuid } from '../common/ids';
import type { Json } from '../common/json';
import { Database, type Parameter } from './database';
import type { LogQuery } from './log-query';
import { LogTails } from './log-tails';
import { RecordCache } from './record-cache';
import type {
  Change,
  ConversationRecord,
  ConversationView,
  JournalEntry,
  LogEntry,
  Receipt,
  SessionRecord,
  Status,
} from './records';
import { commitChange, deleteConversation, encoded } from './statements';

/** The last conversation of the previous page. */
export interface Position {
  time: number;
  id: string;
}

export interface ConversationFilter {
  owner?: string | null;
  agent?: string;
  status?: Status;
  before?: Position;
  limit: number;
}

/** Builds a `where` clause from the conditions whose values are given. */
class Conditions {
  readonly parameters: Parameter[] = [];
  private readonly clauses: string[] = [];

  and(clause: string, ...values: (Parameter | undefined)[]): this {
    if (values.includes(undefined)) return this;
    this.clauses.push(clause.replaceAll('?', () => this.bind(values.shift() ?? null)));
    return this;
  }

  bind(value: Parameter): string {
    return `$${this.parameters.push(value)}`;
  }

  toString(): string {
    return this.clauses.join(' and ');
  }
}

interface ConversationRow {
  body: string;
  parent: string | null;
}

/** The column is the truth for `parent`, which changes when the parent itself is absorbed. */
function conversationFrom({ body, parent }: ConversationRow): ConversationRecord {
  return { ...(JSON.parse(body) as ConversationRecord), parent };
}

/** Every query that Baton makes. Records that it returns are never changed in place. */
@Injectable()
export class Store {
  private readonly cache?: RecordCache;
  private readonly tails: LogTails;

  constructor(private readonly database: Database) {
    if (database.isExclusive) this.cache = new RecordCache();
    this.tails = new LogTails(database);
  }

  /** False if another commit came first. */
  async commit(change: Change): Promise<boolean> {
    const { id, version, seq } = change.conversation;
    const written = {
      conversation: encoded(change.conversation),
      sessions: change.sessions.map(encoded).filter((session) => !this.cache?.hasSession(session)),
      entries: change.entries.map(encoded),
    };
    if (!(await this.database.transact(commitChange(change, written), { id, at: { version, seq } })))
      return false;
    this.cache?.remember(written);
    this.tails.append(
      id,
      written.entries.map(({ body }) => body),
      change.entries[0]?.event.seq,
    );
    for (const side of change.absorbed) this.cache?.forget(side.id);
    return true;
  }

  async conversation(id: string): Promise<ConversationRecord | undefined> {
    const cached = this.cache?.get('conversation', id);
    if (cached) return cached;
    if (!isUuid(id)) return undefined;
    const [row] = await this.database.rows<ConversationRow>(
      'select body, parent from conversations where id = $1',
      [id],
    );
    return row && conversationFrom(row);
  }

  async session(id: string): Promise<SessionRecord | undefined> {
    const cached = this.cache?.get('session', id);
    if (cached) return cached;
    if (!isUuid(id)) return undefined;
    return (await this.bodies<SessionRecord>('select body from sessions where id = $1', [id]))[0];
  }

  /** Both as of the same commit. */
  async sessionAndConversation(id: string): Promise<[SessionRecord, ConversationRecord] | undefined> {
    const session = this.cache?.get('session', id);
    const cached = session && this.cache?.get('conversation', session.conversation);
    if (cached) return [session, cached];
    if (!isUuid(id)) return undefined;
    const [row] = await this.database.rows<ConversationRow & { session: string }>(
      `select s.body as session, c.body, c.parent
       from sessions s join conversations c on c.id = s.conversation_id where s.id = $1`,
      [id],
    );
    return row && [JSON.parse(row.session) as SessionRecord, conversationFrom(row)];
  }

  sessionsOf(conversation: string): Promise<SessionRecord[]> {
    return this.bodies('select body from sessions where conversation_id = $1', [conversation]);
  }

  async sessionIdsOfUser(email: string, owner: string | null | undefined): Promise<string[]> {
    const where = new Conditions().and('s.email = ?', email).and('c.owner = ?', owner);
    const rows = await this.database.rows<{ id: string }>(
      `select s.id from sessions s join conversations c on c.id = s.conversation_id
       where ${where.toString()} order by s.created_at, s.id`,
      where.parameters,
    );
    return rows.map(({ id }) => id);
  }

  /** The last `count` events up to `upTo`. */
  tail(conversation: string, upTo: number, count: number): Promise<LogEntry[]> {
    return this.tails.read(conversation, upTo, count);
  }

  log(conversation: string, { after, upTo, session, types, limit }: LogQuery = {}): Promise<LogEntry[]> {
    const where = new Conditions()
      .and('conversation_id = ?', conversation)
      .and('seq > ?', after)
      .and('seq <= ?', upTo)
      .and('session_id = ?', session);
    if (types) where.and(`type in (${types.map(() => '?').join()})`, ...types);
    const page = limit === undefined ? '' : `limit ${where.bind(limit)}`;
    return this.bodies(
      `select body from events where ${where.toString()} order by seq ${page}`,
      where.parameters,
    );
  }

  async journal(conversation: string, run: string): Promise<JournalEntry[]> {
    const rows = await this.database.rows<{ key: string; result: string | null }>(
      'select key, result from journal where conversation_id = $1 and run_id = $2',
      [conversation, run],
    );
    return rows.map(({ key, result }) => ({
      run,
      key,
      result: result === null ? undefined : (JSON.parse(result) as Json),
    }));
  }

  async receipt(key: string): Promise<Receipt | undefined> {
    const [row] = await this.database.rows<{ body: string; outcome: string | null }>(
      'select body, outcome from receipts where key = $1',
      [key],
    );
    if (!row) return undefined;
    const outcome = row.outcome === null ? undefined : (JSON.parse(row.outcome) as ConversationView);
    return { ...(JSON.parse(row.body) as Receipt), outcome };
  }

  /** Newest first. */
  list({ owner, agent, status, before, limit }: ConversationFilter): Promise<ConversationRecord[]> {
    const where = new Conditions()
      .and('parent is null')
      .and('owner = ?', owner)
      .and('agent = ?', agent)
      .and('status = ?', status)
      .and('(created_at, id) < (?, ?)', before?.time, before?.id);
    return this.bodies(
      `select body from conversations where ${where.toString()}
       order by created_at desc, id desc limit ${where.bind(limit)}`,
      where.parameters,
    );
  }

  /** Conversations with work that someone should be doing by now. */
  due(now: number): Promise<ConversationRecord[]> {
    return this.bodies('select body from conversations where due_at <= $1 order by due_at', [now]);
  }

  toWake(now: number): Promise<ConversationRecord[]> {
    return this.bodies('select body from conversations where wake_at <= $1', [now]);
  }

  /** Those that have waited longest come first. */
  atTheDesk(after: Position | undefined, limit: number): Promise<ConversationRecord[]> {
    const where = new Conditions()
      .and('waiting_since is not null')
      .and('parent is null')
      .and('(waiting_since, id) > (?, ?)', after?.time, after?.id);
    return this.bodies(
      `select body from conversations where ${where.toString()} order by waiting_since, id limit ${where.bind(limit)}`,
      where.parameters,
    );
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

  /** Gives the sessions that it had. */
  async delete(id: string): Promise<SessionRecord[]> {
    const sessions = await this.sessionsOf(id);
    await this.database.transact(deleteConversation(id), { id });
    this.cache?.forget(
      id,
      sessions.map((session) => session.id),
    );
    this.tails.forget(id);
    return sessions;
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

  /** False once there are none left. */
  deleteSomeReceipts(before: number): Promise<boolean> {
    const sql =
      'delete from receipts where key in (select key from receipts where created_at < $1 and outcome is not null limit 1000)';
    return this.database.transact([{ sql, parameters: [before], guard: true }]);
  }

  async ping(): Promise<void> {
    await this.database.rows('select 1', []);
  }

  private async bodies<Body>(sql: string, parameters: Parameter[]): Promise<Body[]> {
    const rows = await this.database.rows<{ body: string }>(sql, parameters);
    return rows.map(({ body }) => JSON.parse(body) as Body);
  }
}
