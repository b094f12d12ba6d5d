import { Logger } from '@nestjs/common';
import { randomUUID } from 'node:crypto';
import { Client, type ClientConfig } from 'pg';
import { parseJson } from '../common/json';
import { Ticker } from '../common/ticker';
import type { Changed } from './database';
import type { DeltaNotice, Notice, Notices } from './notices';
import { ignore } from './postgres-connections';
import { UnsentNotices } from './unsent-notices';

const HEARTBEAT_MS = 1000;
/** Between two statements, but for a message's first words. PostgreSQL takes them one at a time, and each wakes every listener of the database. */
const PAUSE_MS = 25;
const NOTIFY = {
  name: 'notify',
  text: 'select count(pg_notify($1, payload)) from unnest($2::text[]) as payload',
};

/** Replicas of format 1 read and write this too. */
interface Payload {
  replica: string;
  id: string;
  notice: Notice;
}

/**
 * Carries notices between replicas, after the commits that they tell of. They are only hints: when a connection
 * or a replica is lost, everybody reads the log.
 */
export class PostgresNotices {
  private readonly replica = randomUUID();
  private readonly heartbeat = new Ticker('Notices', HEARTBEAT_MS, () => this.keepListening());
  private readonly unsent = new UnsentNotices();
  /** Conversations that may have changed without anybody having been told, here or elsewhere. */
  private readonly doubted = new Set<string>();
  /** Unset from a failure until the heartbeat has connected again. */
  private client?: Client;
  private timer?: NodeJS.Timeout;
  private sending = Promise.resolve();
  private sentAt = -Infinity;
  private count = 0;

  constructor(
    private readonly connection: ClientConfig,
    private readonly notices: Notices,
    private readonly channel: string,
  ) {}

  async start(): Promise<void> {
    await this.listen();
    this.heartbeat.start();
    this.notices.relay = (id, notice) => this.relay(id, notice);
  }

  async stop(): Promise<void> {
    await this.heartbeat.stop();
    await this.flush();
    await this.client?.end();
  }

  announce({ id, at }: Changed): void {
    this.unsent.addChange(id, at);
    this.flushSoon();
  }

  /** For a commit whose answer was lost. It is announced once the database answers again. */
  doubt(id: string): void {
    this.doubted.add(id);
  }

  private relay(id: string, notice: DeltaNotice): void {
    this.unsent.addDelta(id, notice);
    // A user waits for the first word.
    if (notice.first) void this.flush();
    else this.flushSoon();
  }

  private flushSoon(): void {
    this.timer ??= setTimeout(
      () => void this.flush(),
      Math.max(this.sentAt + PAUSE_MS - performance.now(), 0),
    );
  }

  /** It never fails. The database is asked only if there is something to send, or `inAnyCase`. */
  private flush(inAnyCase = false): Promise<void> {
    return (this.sending = this.sending.then(async () => {
      clearTimeout(this.timer);
      this.timer = undefined;
      const taken = this.unsent.take();
      if (taken.length === 0 && !inAnyCase) return;
      if (taken.length > 0) this.sentAt = performance.now();
      // Numbered, because PostgreSQL folds equal payloads of one transaction into one.
      const payloads = taken.map((one) =>
        JSON.stringify({ replica: this.replica, number: this.count++, ...one }),
      );
      const { client } = this;
      if (await client?.query({ ...NOTIFY, values: [this.channel, payloads] }).catch(ignore)) return;
      // Or each flush that waits would take its own time to fail, and the heartbeat behind them.
      if (client === this.client) this.client = undefined;
      void client?.end();
      // The message follows in the log, so a lost delta loses nothing.
      for (const { id, notice } of taken) if (notice.kind === 'changed') this.doubt(id);
    }));
  }

  private async listen(): Promise<void> {
    const client = new Client({ ...this.connection, query_timeout: 5 * HEARTBEAT_MS });
    const own = `{"replica":"${this.replica}"`;
    // The heartbeat finds out, also when the connection dies without a word.
    client.on('error', ignore);
    client.on('notification', ({ payload = '' }) => {
      if (payload.startsWith(own)) return;
      const { id, notice } = Object(parseJson(payload)) as Partial<Payload>;
      if (id && notice) this.notices.publish(id, notice);
    });
    try {
      await client.connect();
      await client.query(`listen ${this.channel}`);
    } catch (error) {
      void client.end();
      throw error;
    }
    this.client = client;
  }

  private async keepListening(): Promise<void> {
    // Not those that fail from here on, whose commits may still be under way.
    const doubted = [...this.doubted];
    await this.flush(true);
    if (!this.client) {
      await this.listen();
      new Logger('Notices').log('Listening to the database again');
      this.notices.resync();
    }
    for (const id of doubted) {
      this.doubted.delete(id);
      this.announce({ id });
      this.notices.publish(id, { kind: 'changed' });
    }
  }
}
