import { Injectable } from '@nestjs/common';
import { parseJson } from '../common/json';
import type { Parcel } from '../domain/parcel';
import { textOf } from './damage';
import { Database, groupable, type Statement } from './database';

/** So that whoever made a parcel gets the first try. */
const HEAD_START_MS = 500;
const PLACES_IN_A_COMMIT = 2 ** 16;

export interface StoredParcel extends Parcel {
  position: number;
  dueAt: number;
  createdAt: number;
  tries: number;
}

const insertParcel = groupable(
  'insert into outbox (lane, position, type, due_at, body) values ($1, $2, $3, $4, $5)',
  ['text', 'bigint', 'text', 'bigint', 'text'],
);

/** `version` is that of the conversation whose commit this is, which orders a lane. */
export function addParcels(parcels: Parcel[], version: number): Statement[] {
  const places = new Map<string, number>();
  return parcels.map(({ lane, type, contents }) => {
    const place = places.get(lane) ?? 0;
    places.set(lane, place + 1);
    const body = JSON.stringify({ contents, createdAt: Date.now(), tries: 0 });
    return insertParcel(lane, version * PLACES_IN_A_COMMIT + place, type, Date.now() + HEAD_START_MS, body);
  });
}

interface Row {
  lane: string;
  position: number | string;
  type: string;
  due_at: number | string;
  body: string;
}

/** One that cannot be read is so old that it is given up at its first failure. */
function parcelIn({ lane, position, type, due_at, body }: Row): StoredParcel {
  const stored = { contents: null, createdAt: 0, tries: 0, ...(parseJson(body) as object) };
  return { ...stored, lane, type, position: Number(position), dueAt: Number(due_at) };
}

/** It fails if another replica has changed the parcel since it was read. */
function reschedule({ lane, position, type, dueAt, ...body }: StoredParcel, next: number): Statement {
  return {
    sql: 'update outbox set due_at = $3, body = $4 where lane = $1 and position = $2 and due_at = $5',
    parameters: [lane, position, next, JSON.stringify(body), dueAt],
    guard: true,
  };
}

@Injectable()
export class OutboxRows {
  constructor(private readonly database: Database) {}

  /** Those whose first parcel's time has come. */
  async dueLanes(type: string, now: number, limit: number): Promise<string[]> {
    const sql = `select lane from outbox o where type = $1 and due_at <= $2
      and position = (select min(position) from outbox e where e.lane = o.lane)
      order by due_at limit $3`;
    return (await this.database.rows<Pick<Row, 'lane'>>(sql, [type, now, limit])).map(({ lane }) => lane);
  }

  async firstOf(lane: string): Promise<StoredParcel | undefined> {
    const sql = `select lane, position, type, due_at, ${textOf(this.database, 'body')} as body
      from outbox where lane = $1 order by position limit 1`;
    return (await this.database.rows<Row>(sql, [lane])).map(parcelIn)[0];
  }

  /** Counts a try, and keeps other replicas off the parcel. Nothing if one of them came first. */
  async lease(parcel: StoredParcel, until: number): Promise<StoredParcel | undefined> {
    const tried = { ...parcel, tries: parcel.tries + 1 };
    if (this.database.isExclusive) return tried;
    return (await this.database.transact([reschedule(tried, until)]))
      ? { ...tried, dueAt: until }
      : undefined;
  }

  /** With those behind it, which each search for due lanes would otherwise have to pass over. */
  async putOff(parcel: StoredParcel, until: number): Promise<void> {
    const sql = 'update outbox set due_at = $3 where lane = $1 and position > $2';
    await this.database.transact([
      reschedule(parcel, until),
      { sql, parameters: [parcel.lane, parcel.position, until] },
    ]);
  }

  async types(): Promise<string[]> {
    const rows = await this.database.rows<Pick<Row, 'type'>>('select distinct type from outbox', []);
    return rows.map(({ type }) => type);
  }

  /** Those that were due before `time`. False if there are none. */
  removeUntried(type: string, time: number): Promise<boolean> {
    const sql = 'delete from outbox where type = $1 and due_at < $2';
    return this.database.transact([{ sql, parameters: [type, time], guard: true }]);
  }

  async remove({ lane, position }: StoredParcel): Promise<void> {
    const sql = 'delete from outbox where lane = $1 and position = $2';
    await this.database.transact([{ sql, parameters: [lane, position] }]);
  }

  async count(): Promise<number> {
    const [row] = await this.database.rows<{ parcels: number | string }>(
      'select count(*) as parcels from outbox',
      [],
    );
    return Number(row?.parcels);
  }
}
