import { setImmediate as nextRound } from 'node:timers/promises';
import { DatabaseError, Pool, type PoolClient } from 'pg';
import type { Statement } from './database';
import { ignore, type PostgresConnections } from './postgres-connections';
import { type Commit, GroupQueries } from './postgres-group-query';

const MOST_COMMITS = 200;
/** A larger commit would hold up the others. */
const MOST_CHARACTERS = 256 * 1024;

const SETTINGS = {
  // Each row is found by its key. A plan that was made while a table was small would go on reading all of it.
  enable_seqscan: 'off',
  enable_hashjoin: 'off',
  enable_mergejoin: 'off',
  plan_cache_mode: 'force_generic_plan',
  jit: 'off',
  // One locked row must not keep all other conversations waiting.
  lock_timeout: '100ms',
};

/** A lost connection or a shutdown, which leave the outcome unknown, and bad SQL. Any other error may be one commit's. */
const SAME_FOR_ALL = /^(08|57P|42)/;

interface Waiting extends Commit {
  resolve(isMade: boolean | undefined): void;
  reject(error: unknown): void;
}

function fitsInGroup(statements: Statement[]): boolean {
  let characters = 0;
  for (const { types, parameters } of statements) {
    if (!types) return false;
    for (const parameter of parameters) if (typeof parameter === 'string') characters += parameter.length;
  }
  return characters <= MOST_CHARACTERS;
}

/** Commits that arrive together, or while others are on their way, share one statement and one round trip. */
export class CommitGroups {
  private readonly pool: Pool;
  private readonly queries = new GroupQueries();
  private readonly waiting: Waiting[] = [];
  private sending?: Promise<void>;

  constructor(connections: PostgresConnections) {
    this.pool = new Pool({ ...connections.config(connections.schema, SETTINGS), max: 1 }).on('error', ignore);
  }

  /** False if its guard failed. Nothing if it has not been made, and needs a transaction of its own. */
  commit(id: string, statements: Statement[]): Promise<boolean | undefined> {
    if (!fitsInGroup(statements)) return Promise.resolve(undefined);
    return new Promise((resolve, reject) => {
      this.waiting.push({ id, statements, resolve, reject });
      this.sending ??= this.sendAll();
    });
  }

  async close(): Promise<void> {
    await this.sending;
    await this.pool.end();
  }

  private async sendAll(): Promise<void> {
    // Each group waits for a round of the event loop, in which more may come.
    await nextRound();
    while (this.waiting.length > 0) {
      await this.send(this.nextGroup());
      await nextRound();
    }
    this.sending = undefined;
  }

  private nextGroup(): Waiting[] {
    const group = new Map<string, Waiting>();
    for (const commit of this.waiting.splice(0)) {
      if (group.size === MOST_COMMITS || group.has(commit.id)) this.waiting.push(commit);
      else group.set(commit.id, commit);
    }
    return [...group.values()];
  }

  private async send(group: Waiting[]): Promise<void> {
    let client: PoolClient | undefined;
    try {
      client = await this.pool.connect();
      const { rows } = await client.query<{ id: string }>(this.queries.of(group));
      client.release();
      const made = new Set(rows.map(({ id }) => id));
      for (const commit of group) commit.resolve(made.has(commit.id));
    } catch (error) {
      const isUndone = error instanceof DatabaseError && !SAME_FOR_ALL.test(error.code ?? '');
      client?.release(!isUndone);
      for (const commit of group) {
        if (isUndone) commit.resolve(undefined);
        else commit.reject(error);
      }
    }
  }
}
