import { jsonSize } from '../common/json-size';
import type { Session } from '../domain/session';
import type { BoundedReads, SizedRow } from './bounded-reads';
import { Conditions } from './conditions';
import { blankInPlaceOf, type RowDecoder, textOf } from './damage';
import type { Database } from './database';
import { decodeSession } from './format';

const MOST_IDS = 100_000;
/** Enough for the state of a session that lives elsewhere, which is needed to let go of it. */
const SMALL_STATE_BYTES = 2048;

/** Reads sessions. A conversation may have any number of them, each with data of its own. */
export class SessionReader {
  constructor(
    private readonly database: Database,
    private readonly reads: BoundedReads,
    private readonly decoder: RowDecoder,
    private readonly mostBytes: number,
  ) {}

  decode(id: string, conversation: string, body: string): Session {
    return this.decoder.decode(decodeSession, body, 'sessions', id) ?? blankInPlaceOf(id, conversation, body);
  }

  async one(id: string): Promise<{ session: Session; body: string } | undefined> {
    const [row] = await this.database.rows<{ conversation_id: string; body: string }>(
      `select conversation_id, ${textOf(this.database, 'body')} as body from sessions where id = $1`,
      [id],
    );
    return row && { session: this.decode(id, row.conversation_id, row.body), body: row.body };
  }

  /** Nothing if they are too large. */
  async all(conversation: string): Promise<Session[] | undefined> {
    const sessions: Session[] = [];
    const isWhole = await this.scan(conversation, this.mostBytes, (session) => sessions.push(session));
    return isWhole ? sessions : undefined;
  }

  /** All of them, but from some size on without their user, their reply and any large state. */
  async outlines(conversation: string): Promise<Session[]> {
    const sessions: Session[] = [];
    let room = this.mostBytes;
    await this.scan(conversation, Infinity, (session, bytes) => {
      if ((room -= bytes) >= 0) return sessions.push(session);
      const state = jsonSize(session.state, SMALL_STATE_BYTES) > SMALL_STATE_BYTES ? null : session.state;
      return sessions.push({ ...session, user: null, reply: null, state });
    });
    return sessions;
  }

  /** The newest, with the oldest of them first. */
  async idsOfUser(email: string, owner: string | null | undefined): Promise<string[]> {
    const where = new Conditions().and('s.email = ?', email).and('c.owner = ?', owner);
    const sql = `select s.id from sessions s join conversations c on c.id = s.conversation_id
      where ${where.toString()} order by s.created_at desc, s.id desc limit ${MOST_IDS}`;
    const rows = await this.reads.inTurn(() => this.database.rows<{ id: string }>(sql, where.parameters));
    return rows.map(({ id }) => id).reverse();
  }

  /** Whatever the case of the address, which issuers and apps do not keep alike. */
  async conversationIdsOfUser(email: string): Promise<string[]> {
    const sql =
      'select distinct conversation_id as id from sessions where email is not null and lower(email) = lower($1)';
    return (await this.database.rows<{ id: string }>(sql, [email])).map(({ id }) => id);
  }

  private scan(conversation: string, most: number, take: (session: Session, bytes: number) => unknown) {
    const where = (last: SizedRow | undefined) =>
      new Conditions().and('conversation_id = ?', conversation).and('id > ?', last?.key);
    return this.reads.scan(
      { table: 'sessions', key: 'id', order: 'id', where },
      most,
      ({ key, body, bytes }) => take(this.decode(key, conversation, body), bytes),
    );
  }
}
