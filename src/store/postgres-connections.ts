import { Socket } from 'node:net';
import { Client, type ClientBase, DatabaseError, escapeIdentifier, type PoolConfig } from 'pg';
import { messageOf } from '../common/errors';
import { addressIn, type PostgresAddress, type Tls } from './postgres-url';

const NO_TLS = /does not support SSL/;
/** pg_hba.conf has no line for this way of connecting, or a pooler says the same. */
const WRONG_WAY = ['28000', '08P01'];
const SET = 'select set_config(name, value, false) from unnest($1::text[], $2::text[]) as given(name, value)';

export const ignore = () => undefined;

/** How the store and the queue connect. It knows every socket, so that a silent server cannot hold up a stop. */
export class PostgresConnections {
  private address?: PostgresAddress;
  private tls: Tls = false;
  private readonly sockets = new Set<Socket>();
  private isCutOff = false;

  constructor(
    private readonly url: string,
    /** `BATON_DATABASE_SCHEMA`. */
    readonly schema: string | undefined,
  ) {}

  get queueSchema(): string {
    return this.schema ?? 'baton_queue';
  }

  /** Finds the way to connect, and makes sure that a connection keeps its session. */
  async open(): Promise<void> {
    this.address = addressIn(this.url);
    const first = await this.connectSomehow(this.address.tls);
    try {
      await this.assertSessions(first);
    } finally {
      await first.end();
    }
  }

  /** For a pool whose queries find their tables in `schema`, or where the role does. */
  config(schema?: string, settings = {}): PoolConfig {
    return {
      connectionString: this.address?.connectionString,
      ssl: this.tls,
      keepAlive: true,
      connectionTimeoutMillis: 10_000,
      query_timeout: 30_000,
      fallback_application_name: 'baton',
      stream: () => this.newSocket(),
      // eslint-disable-next-line @typescript-eslint/no-misused-promises -- the pool does wait for it
      onConnect: (client) => this.setUp(client, schema, settings),
    };
  }

  /** With a connection of its own, on which a query may take as long as it needs. */
  async unhurried(work: (client: Client) => Promise<void>): Promise<void> {
    const client = await this.connect({ query_timeout: 0 });
    try {
      await this.setUp(client, this.schema, {
        statement_timeout: '0',
        lock_timeout: '0',
        idle_in_transaction_session_timeout: '30s',
      });
      await work(client);
    } finally {
      await client.end();
    }
  }

  /** Fails every query that waits, and all that are still to come. */
  cutOff(): void {
    this.isCutOff = true;
    // With an error, so that pg knows at once. Over TLS it would else write its goodbye to a socket that is gone, and throw.
    const reset = Object.assign(new Error('The connection was cut off'), { code: 'ECONNRESET' });
    for (const socket of this.sockets) socket.on('error', ignore).destroy(reset);
  }

  private async setUp(client: ClientBase, schema?: string, overrides = {}): Promise<void> {
    // The next query on that connection fails, and says so.
    client.on('error', ignore);
    const settings = {
      // A replica that stalls in mid-commit must not keep the row from the one that takes over.
      idle_in_transaction_session_timeout: '3s',
      ...this.address?.settings,
      ...(schema && { search_path: escapeIdentifier(schema) }),
      ...overrides,
    };
    await client.query(SET, [Object.keys(settings), Object.values(settings)]);
  }

  private async connect(overrides?: PoolConfig): Promise<Client> {
    const client = new Client({ ...this.config(), ...overrides }).on('error', ignore);
    try {
      await client.connect();
      return client;
    } catch (error) {
      void client.end();
      throw error;
    }
  }

  private async connectSomehow([tls = false, ...others]: Tls[]): Promise<Client> {
    this.tls = tls;
    try {
      return await this.connect();
    } catch (error) {
      const isAboutTls =
        error instanceof DatabaseError
          ? WRONG_WAY.includes(error.code ?? '')
          : /SSL|TLS|certificate/.test(messageOf(error));
      if (others.length === 0 || !isAboutTls) throw error;
      return this.connectSomehow(others).catch((later: unknown) => {
        throw NO_TLS.test(messageOf(error)) ? later : error;
      });
    }
  }

  /**
   * A pooler in transaction mode lends `first`'s idle session to `second`, or gives `first` another. This is asked
   * before anything is set, because there a setting would stay behind for the pool's other users.
   */
  private async assertSessions(first: Client): Promise<void> {
    const sessionOf = async (client: Client) =>
      (await client.query<{ pid: number }>('select pg_backend_pid() as pid')).rows[0]?.pid;
    const own = await sessionOf(first);
    const second = await this.connect();
    try {
      for (let round = 0; round < 3; round++) {
        if ((await sessionOf(second)) !== own && (await sessionOf(first)) === own) continue;
        throw new Error(
          'it is behind a pooler in transaction or statement mode, where LISTEN does not work. ' +
            "Use session mode (PgBouncer's pool_mode = session), or connect to PostgreSQL itself.",
        );
      }
    } finally {
      await second.end();
    }
  }

  private newSocket(): Socket {
    const socket = new Socket().once('close', () => this.sockets.delete(socket));
    this.sockets.add(socket);
    // Not at once, since connecting would revive it.
    if (this.isCutOff) process.nextTick(() => socket.destroy());
    return socket;
  }
}
