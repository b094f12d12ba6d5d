import { Logger, type OnModuleDestroy } from '@nestjs/common';
import { setTimeout as sleep } from 'node:timers/promises';
import { DatabaseError, Pool, type PoolClient } from 'pg';
import { Refusal, storeUnavailable } from '../common/errors';
import { Probe, PROBE_MS } from '../common/probe';
import { type Changed, Database, type Parameter, type Statement } from './database';
import type { Notices } from './notices';
import { CommitGroups } from './postgres-commit-groups';
import { ignore, type PostgresConnections } from './postgres-connections';
import { PostgresNotices } from './postgres-notices';
import { cannotOpen, migrate } from './postgres-schema';

/** A lost connection, no resources, a shutdown, a bad disk, a standby, a transaction that sat idle, or a held lock. */
const OUTAGE = /^(08|53|57|58|25006|25P03|55P03)/;
const DEADLOCK = '40P01';
/** Changes nothing, but fails on a standby and without the right. */
const TRY_WRITING = 'update conversations set version = version where false';

function explained(error: unknown): unknown {
  if (error instanceof DatabaseError && !OUTAGE.test(error.code ?? '')) return error;
  return storeUnavailable(error);
}

export class PostgresDatabase extends Database implements OnModuleDestroy {
  readonly isExclusive = false;
  private opened?: { pool: Pool; urgent: Pool; groups: CommitGroups; notices: PostgresNotices };
  private readonly names = new Map<string, string>();
  private readonly probe = new Probe(() => this.rows(TRY_WRITING, []).then(() => true));
  private closing?: Promise<void>;
  private isClosed = false;

  constructor(
    readonly connections: PostgresConnections,
    private readonly listeners: Notices,
    private readonly graceMs: number,
  ) {
    super();
  }

  async open(): Promise<void> {
    const { connections } = this;
    try {
      await connections.open();
      await migrate(connections);
      const config = connections.config(connections.schema);
      const pool = new Pool(config).on('error', ignore);
      const channel = connections.schema ? `baton_${connections.schema}` : 'baton';
      const notices = new PostgresNotices(config, this.listeners, channel);
      const urgent = new Pool({ ...config, max: 1 }).on('error', ignore);
      this.opened = { pool, urgent, groups: new CommitGroups(connections), notices };
      await notices.start();
      await pool.query(TRY_WRITING).catch((error: unknown) => {
        // A standby may be promoted, and until then the replica is not ready.
        if (explained(error) === error) throw error;
      });
    } catch (error) {
      await this.close();
      throw cannotOpen(error);
    }
  }

  /** The first that Nest says of a stop. */
  onModuleDestroy(): void {
    if (this.opened) void this.cutOffIfSilent();
  }

  close(): Promise<void> {
    return (this.closing ??= (async () => {
      const { groups, pool, urgent, notices } = this.opened ?? {};
      await Promise.all([groups?.close(), pool?.end(), urgent?.end()]);
      await notices?.stop();
      this.connections.cutOff();
      this.isClosed = true;
    })());
  }

  isWritable(): Promise<boolean> {
    return this.probe.passes();
  }

  rows<Row>(sql: string, parameters: Parameter[]): Promise<Row[]> {
    return this.rowsFrom('pool', sql, parameters);
  }

  override urgentRows<Row>(sql: string, parameters: Parameter[]): Promise<Row[]> {
    return this.rowsFrom('urgent', sql, parameters);
  }

  async transact(statements: Statement[], changed?: Changed): Promise<boolean> {
    const { groups, notices } = this.parts();
    try {
      const isMade =
        (changed?.at && (await groups.commit(changed.id, statements))) ?? (await this.alone(statements));
      if (isMade && changed) notices.announce(changed);
      return isMade;
    } catch (error) {
      if (error instanceof DatabaseError && error.code === DEADLOCK) return false;
      const reason = explained(error);
      if (changed && reason !== error) notices.doubt(changed.id);
      throw reason;
    }
  }

  private async rowsFrom<Row>(name: 'pool' | 'urgent', sql: string, parameters: Parameter[]): Promise<Row[]> {
    const pool = this.parts()[name];
    try {
      return (await pool.query(this.prepared(sql, parameters))).rows as Row[];
    } catch (error) {
      throw explained(error);
    }
  }

  private async alone(statements: Statement[]): Promise<boolean> {
    const [only] = statements;
    return this.using(async (client) => {
      const run = async ({ sql, parameters, guard }: Statement) =>
        (await client.query(this.prepared(sql, parameters))).rowCount !== 0 || !guard;
      if (only && statements.length === 1) return run(only);
      await client.query('begin');
      for (const statement of statements) {
        if (!(await run(statement))) return client.query('rollback').then(() => false);
      }
      await client.query('commit');
      return true;
    });
  }

  private parts() {
    if (!this.opened) throw new Refusal('store_unavailable', 'The database is not open.');
    return this.opened;
  }

  /** All that a stop waits for may wait for the database. What it has not taken by the end is found as after a crash. */
  private async cutOffIfSilent(): Promise<void> {
    const pause = (ms: number) => sleep(Math.max(0, ms), undefined, { ref: false });
    await pause(this.graceMs - PROBE_MS);
    for (let answers = true; answers && !this.isClosed;)
      [answers] = await Promise.all([this.isWritable(), pause(PROBE_MS)]);
    if (this.isClosed) return;
    new Logger('Store').warn('The database does not answer, so the service stops without it');
    this.connections.cutOff();
  }

  /** After an error the connection is thrown away, and with it any open transaction. */
  private async using<Result>(work: (client: PoolClient) => Promise<Result>): Promise<Result> {
    const client = await this.parts().pool.connect();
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
