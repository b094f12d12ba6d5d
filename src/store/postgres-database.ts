import { DatabaseError, Pool, type PoolClient, type PoolConfig } from 'pg';
import { messageOf, Refusal, StartupError } from '../common/errors';
import { type Changed, Database, type Parameter, type Statement } from './database';
import { CREATE_VERSION_TABLE, READ_VERSION, upgradeScript } from './migrations';
import type { Notices } from './notices';
import { PostgresNotices } from './postgres-notices';

/** "BATN". Any number would do that other users of the database do not lock. */
const MIGRATION_LOCK = 0x4241544e;
/** A lost connection, no resources, a shutdown, a standby, or a transaction that sat idle. */
const OUTAGE = /^(08|53|57|25006|25P03)/;
const DEADLOCK = '40P01';

export function connectionTo(connectionString: string): PoolConfig {
  return {
    connectionString,
    keepAlive: true,
    connectionTimeoutMillis: 10_000,
    fallback_application_name: 'baton',
  };
}

function explained(error: unknown): unknown {
  if (error instanceof DatabaseError && !OUTAGE.test(error.code ?? '')) return error;
  return Object.assign(new Refusal('store_unavailable', 'The database cannot be reached. Try again.'), {
    cause: error,
  });
}

const ignore = () => undefined;

export class PostgresDatabase extends Database {
  readonly isExclusive = false;
  private readonly pool: Pool;
  private readonly notices: PostgresNotices;
  private readonly names = new Map<string, string>();
  private closed?: Promise<void>;

  constructor(url: string, notices: Notices) {
    super();
    const connection = connectionTo(url);
    // A replica that stalls in mid-commit must not keep the row from the one that takes over.
    this.pool = new Pool({ ...connection, idle_in_transaction_session_timeout: 3000, query_timeout: 30_000 });
    // The next query on that connection fails, and says so.
    this.pool.on('error', ignore).on('connect', (client) => client.on('error', ignore));
    this.notices = new PostgresNotices(connection, this.pool, notices);
  }

  async open(): Promise<void> {
    try {
      await this.using(async (client) => {
        await client.query(`begin; select pg_advisory_xact_lock(${MIGRATION_LOCK}); ${CREATE_VERSION_TABLE}`);
        const { rows } = await client.query<{ version: number }>(READ_VERSION);
        await client.query(`${upgradeScript(rows[0]?.version ?? 0)} commit`);
      });
      await this.notices.start();
    } catch (error) {
      await this.close();
      if (error instanceof StartupError) throw error;
      const why = messageOf(error) || (error as { code?: string }).code;
      throw new StartupError(`Cannot open the PostgreSQL database (BATON_DATABASE_URL): ${why ?? ''}`);
    }
  }

  close(): Promise<void> {
    return (this.closed ??= this.notices.stop().then(() => this.pool.end()));
  }

  async rows<Row>(sql: string, parameters: Parameter[]): Promise<Row[]> {
    try {
      return (await this.pool.query(this.prepared(sql, parameters))).rows as Row[];
    } catch (error) {
      throw explained(error);
    }
  }

  async transact(statements: Statement[], changed?: Changed): Promise<boolean> {
    // Deltas must arrive before the message that they are part of.
    await this.notices.flushed;
    try {
      return await this.using(async (client) => {
        await client.query('begin');
        for (const { sql, parameters, guard } of statements) {
          const { rowCount } = await client.query(this.prepared(sql, parameters));
          if (guard && rowCount === 0) return client.query('rollback').then(() => false);
        }
        await client.query(changed ? `${this.notices.announce(changed)}; commit` : 'commit');
        return true;
      });
    } catch (error) {
      if (error instanceof DatabaseError && error.code === DEADLOCK) return false;
      throw explained(error);
    }
  }

  /** After an error the connection is thrown away, and with it any open transaction. */
  private async using<Result>(work: (client: PoolClient) => Promise<Result>): Promise<Result> {
    const client = await this.pool.connect();
    let failed = true;
    try {
      const result = await work(client);
      failed = false;
      return result;
    } finally {
      client.release(failed);
    }
  }

  private prepared(text: string, values: Parameter[]) {
    if (!this.names.has(text)) this.names.set(text, `baton_${this.names.size}`);
    return { name: this.names.get(text), text, values };
  }
}
