import { Injectable } from '@nestjs/common';
import { AT_NEWS } from '../domain/conversation';
import { Database } from './database';

/** How many conversations `logEnds` takes. */
export const MOST_LOG_ENDS = 200;

const AWAITING = `from conversations where wake_at = ${AT_NEWS}`;
/** Always with as many parameters, so that one prepared statement serves. */
const LOG_ENDS = `select id, owner, (select max(seq) from events where conversation_id = c.id) as seq
  from conversations c where id in (${Array.from({ length: MOST_LOG_ENDS }, (_, index) => `$${index + 1}`).join()})`;

interface LogEnd {
  id: string;
  owner: string | null;
  /** Null while the log is empty. */
  seq: number | null;
}

/** Tells of many conversations whether they have changed, without reading any of them. */
@Injectable()
export class NewsRows {
  constructor(private readonly database: Database) {}

  /** The version of each conversation that waits for news. */
  async awaiting(): Promise<Map<string, number>> {
    const rows = await this.database.rows<{ id: string; version: number }>(
      `select id, version ${AWAITING}`,
      [],
    );
    return new Map(rows.map(({ id, version }) => [id, version]));
  }

  /** Changes with what `awaiting` gives, and is one row however many wait. */
  async stampOfAwaiting(): Promise<string | null> {
    const sql = `select sum(version) || ' ' || sum(created_at) || ' ' || sum(updated_at) as stamp ${AWAITING}`;
    return (await this.database.rows<{ stamp: string | null }>(sql, []))[0]?.stamp ?? null;
  }

  /** Of those that exist. */
  logEnds(ids: string[]): Promise<LogEnd[]> {
    const parameters = Array.from({ length: MOST_LOG_ENDS }, (_, index) => ids[index] ?? null);
    return this.database.rows(LOG_ENDS, parameters);
  }
}
