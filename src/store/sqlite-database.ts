import Sqlite from 'libsql';
import { mkdirSync, realpathSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { messageOf, Refusal, StartupError } from '../common/errors';
import { Database, type Parameter, type Statement } from './database';
import { CREATE_VERSION_TABLE, READ_VERSION, upgradeScript } from './migrations';

const IN_MEMORY = ':memory:';

export class SqliteDatabase extends Database {
  private connection?: Sqlite.Database;
  private lock?: Sqlite.Database;
  private readonly prepared = new Map<string, Sqlite.Statement>();
  private readonly file: string;

  constructor(url: string) {
    super();
    const path = url.replace(/^sqlite:(\/\/)?/, '');
    this.file = path === IN_MEMORY ? path : resolve(path);
  }

  async open(): Promise<void> {
    try {
      if (this.file !== IN_MEMORY) mkdirSync(dirname(this.file), { recursive: true });
      this.connection = new Sqlite(this.file);
      if (this.file !== IN_MEMORY) this.takeLock();
      this.connection.exec(
        'pragma busy_timeout = 1000; pragma journal_mode = wal; pragma synchronous = full',
      );
      this.connection.exec(CREATE_VERSION_TABLE);
      const [stored] = await this.rows<{ version: number }>(READ_VERSION, []);
      this.connection.exec(`begin; ${upgradeScript(stored?.version ?? 0)} commit`);
    } catch (error) {
      await this.close();
      if (error instanceof StartupError) throw error;
      throw new StartupError(`Cannot open the database ${this.file}: ${messageOf(error)}`, { cause: error });
    }
  }

  /**
   * The system drops this lock when the process dies, however it dies. It is held on a
   * file of its own so that a backup can still read the database.
   */
  private takeLock(): void {
    this.lock = new Sqlite(`${realpathSync(this.file)}.lock`);
    try {
      this.lock.exec('pragma journal_mode = off; begin exclusive');
    } catch (error) {
      if ((error as { code?: string }).code !== 'SQLITE_BUSY') throw error;
      throw new StartupError(
        `The database ${this.file} is in use by another Baton process. ` +
          'Stop that one, or give this one another BATON_DATABASE_URL.',
      );
    }
  }

  close(): Promise<void> {
    this.prepared.clear();
    this.connection?.close();
    this.lock?.close();
    this.connection = this.lock = undefined;
    return Promise.resolve();
  }

  // eslint-disable-next-line @typescript-eslint/require-await -- a failure must reject, not throw
  async rows<Row>(sql: string, parameters: Parameter[]): Promise<Row[]> {
    return this.statement(sql).all(parameters) as Row[];
  }

  // eslint-disable-next-line @typescript-eslint/require-await -- a failure must reject, not throw
  async transact(statements: Statement[]): Promise<boolean> {
    this.statement('begin immediate').run([]);
    try {
      for (const { sql, parameters, guard } of statements) {
        const { changes } = this.statement(sql).run(parameters);
        if (guard && changes === 0) return false;
      }
      this.statement('commit').run([]);
      return true;
    } finally {
      if (this.connection?.inTransaction) this.connection.exec('rollback');
    }
  }

  private statement(sql: string): Sqlite.Statement {
    if (!this.connection) throw new Refusal('store_unavailable', 'The database is closed.');
    let statement = this.prepared.get(sql);
    if (!statement) {
      statement = this.connection.prepare(sql.replaceAll('$', '?'));
      this.prepared.set(sql, statement);
    }
    return statement;
  }
}
