import { Injectable } from '@nestjs/common';
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseJson } from '../common/json';
import { Ticker } from '../common/ticker';
import { Database } from '../store/database';
import { Notices } from '../store/notices';
import { type Heartbeat, HEARTBEAT_MS, Heartbeats, SILENCE_MS } from './heartbeats';

/** How long a replica's agents are waited for, if it may only be restarting. */
const GRACE_MS = 30_000;

/** Until then a silent one may only have been cut off with all others, and without its row its jobs would be taken. */
const FORGOTTEN_MS = 24 * 3_600_000;

const HAS_STOPPED = `body like '%"hasStopped":true%'`;
const OTHERS = `select id, seen_at, ${HAS_STOPPED} as stopped from replicas where id <> $1`;
const BEAT = `with beat as (
  insert into replicas (id, seen_at, body) values ($1, $2, $3)
  on conflict (id) do update set seen_at = excluded.seen_at, body = excluded.body
) ${OTHERS}`;

interface BeatRow {
  id: string;
  seen_at: string;
  stopped: boolean;
}

const heartbeatIn = ({ id, seen_at, stopped }: BeatRow): Heartbeat => ({
  id,
  seenAt: Number(seen_at),
  hasStopped: stopped,
});

interface Replica {
  startedAt: number;
  hasStopped?: boolean;
  /** The kinds of its agents, by key and alias. */
  agents: [string, string][];
}

/** The other replicas: whether they live, and whether they have an agent that this one lacks, as during a rolling deploy. */
@Injectable()
export class Replicas {
  readonly id = randomUUID();
  private readonly ticker = new Ticker('Replicas', HEARTBEAT_MS, () => this.beat());
  private readonly heartbeats = new Heartbeats();
  private own?: Replica;
  /** Called when another has stopped, died or stalled. */
  onLoss?: () => void;

  constructor(
    private readonly database: Database,
    private readonly notices: Notices,
  ) {}

  async start(agents: Replica['agents']): Promise<void> {
    if (this.database.isExclusive) return;
    this.own = { startedAt: Date.now(), agents };
    const sql = `delete from replicas where seen_at < $1 or (seen_at < $2 and ${HAS_STOPPED})`;
    await this.database.transact([{ sql, parameters: [Date.now() - FORGOTTEN_MS, Date.now() - GRACE_MS] }]);
    await this.beat();
    this.ticker.start();
  }

  /** It does not wait long, since the database may be the reason for the stop. */
  async stop(): Promise<void> {
    if (!this.own) return;
    this.own.hasStopped = true;
    const goodbye = this.ticker.stop().then(() => this.ticker.tick());
    await Promise.race([goodbye, sleep(HEARTBEAT_MS, undefined, { ref: false })]);
  }

  /** Of all that have been heard of lately, this one included. */
  async ids(): Promise<string[]> {
    const rows = this.own ? await this.database.rows<{ id: string }>('select id from replicas', []) : [];
    return [this.id, ...rows.map(({ id }) => id)];
  }

  async othersAlive(): Promise<string[]> {
    const rows = this.own ? await this.database.rows<BeatRow>(OTHERS, [this.id]) : [];
    return rows.filter((row) => this.heartbeats.lives(heartbeatIn(row))).map(({ id }) => id);
  }

  async anotherHas(key: string, kind?: string): Promise<boolean> {
    if (!this.own) return false;
    const { startedAt } = this.own;
    const rows = await this.database.rows<{ seen_at: number | string; body: string }>(
      'select seen_at, body from replicas where id <> $1 and seen_at > $2',
      [this.id, Date.now() - GRACE_MS],
    );
    const others = rows
      .map(({ seen_at, body }) => ({
        agents: [],
        startedAt: 0,
        ...(parseJson(body) as Partial<Replica>),
        seenAt: Number(seen_at),
      }))
      .filter(({ agents }) => agents.some(([has, ofKind]) => has === key && ofKind === (kind ?? ofKind)))
      // This one has taken the place of an older one that has stopped.
      .filter((other) => !other.hasStopped || other.startedAt > startedAt);
    if (others.some(({ seenAt }) => seenAt > startedAt)) return true;
    if (others.every(({ seenAt }) => seenAt < Date.now() - SILENCE_MS)) return false;
    // Not heard since this one started: its next heartbeat, or its silence, will tell.
    await sleep(HEARTBEAT_MS / 4);
    return this.anotherHas(key, kind);
  }

  private async beat(): Promise<void> {
    const others = await this.database.urgentRows<BeatRow>(BEAT, [
      this.id,
      Date.now(),
      JSON.stringify(this.own),
    ]);
    if (!this.heartbeats.count(others.map(heartbeatIn))) return;
    // It may not have told of its last commits.
    this.notices.resync();
    this.onLoss?.();
  }
}
