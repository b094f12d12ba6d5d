import { EventEmitter, once } from 'node:events';
import { untilAborted } from '../../../common/abort';
import type { Server } from './connect';
import { Connection, SessionExpired } from './connection';
import type { McpIdentity } from './headers';

const MOST_CONNECTIONS = 64;
/** For a connection of one caller. One that all share stays. */
const IDLE_MS = 10 * 60_000;

interface Held {
  key: string;
  connection: Connection;
  users: number;
  idleTimer?: NodeJS.Timeout;
}

/** The connections to one server: one for each identity, and never one closed under a request. */
export class ConnectionPool {
  /** Those that take new requests, the least recently used first. */
  private readonly current = new Map<string, Held>();
  private readonly open = new Set<Held>();
  private readonly closing = new Set<Promise<void>>();
  private readonly events = new EventEmitter().setMaxListeners(0);
  private isClosed = false;

  constructor(private readonly server: Server) {}

  /** If the session has expired, `work` is done once more, on a new one. */
  async use<Result>(
    identity: McpIdentity,
    signal: AbortSignal,
    work: (connection: Connection) => Promise<Result>,
  ): Promise<Result> {
    for (let isFirst = true; ; isFirst = false) {
      const held = await this.take(identity, signal);
      try {
        return await untilAborted(work(held.connection), signal);
      } catch (error) {
        if (!isFirst || !(error instanceof SessionExpired)) throw error;
      } finally {
        this.giveBack(held);
      }
    }
  }

  async close(): Promise<void> {
    this.isClosed = true;
    for (const held of this.open) this.discard(held);
    this.events.emit('free');
    await Promise.all(this.closing);
  }

  private async take({ key, headers }: McpIdentity, signal: AbortSignal): Promise<Held> {
    for (;;) {
      if (this.isClosed) throw new Error('the service is stopping');
      let held = this.current.get(key);
      if (held?.connection.isSpent) {
        this.current.delete(key);
        if (held.users === 0) this.discard(held);
        held = undefined;
      }
      if (held || this.makeRoom()) {
        held ??= { key, connection: new Connection(this.server, headers), users: 0 };
        held.users++;
        clearTimeout(held.idleTimer);
        this.open.add(held);
        this.current.delete(key);
        this.current.set(key, held);
        return held;
      }
      await once(this.events, 'free', { signal });
    }
  }

  private makeRoom(): boolean {
    if (this.open.size < MOST_CONNECTIONS) return true;
    const idle = [...this.current.values()].find(({ users }) => users === 0);
    if (idle) this.discard(idle);
    return idle !== undefined;
  }

  private giveBack(held: Held): void {
    if (--held.users > 0) return;
    if (held.connection.isSpent) this.discard(held);
    else if (held.key) held.idleTimer = setTimeout(() => this.discard(held), IDLE_MS).unref();
    this.events.emit('free');
  }

  private discard(held: Held): void {
    if (!this.open.delete(held)) return;
    if (this.current.get(held.key) === held) this.current.delete(held.key);
    clearTimeout(held.idleTimer);
    const closed = held.connection.close().catch(() => undefined);
    this.closing.add(closed);
    void closed.then(() => this.closing.delete(closed));
  }
}
