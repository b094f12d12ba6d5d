import { LRUCache } from 'lru-cache';
import { cutTo } from '../common/cut-text';
import type { Limits } from '../config/settings';
import type { LogEntry } from '../domain/event';
import type { LogPart } from '../domain/log-query';
import type { Database } from './database';
import type { LogReader } from './log-reader';
import type { Written } from './statements';

const MOST_CHARACTERS = 32_000_000;
/** Past this many commits, the conversation is with an agent that has no prompts, and its tail would only grow. */
const MOST_UNREAD = 8;
const BYTES_AT_ONCE = 1024 * 1024;
/** A result that is cut counts for this much of its size, which bounds what is read only to be cut. */
const SHARE_OF_CUT_RESULT = 1 / 8;

const RANGE = 'from events where conversation_id = $1 and seq > $2 and seq <= $3';
const FITTING = `from (select body ${RANGE} and (select sum(octet_length(body)) ${RANGE}) <= $4 order by seq) fitting`;
/** As one row, since a driver spends more on each row than the parser does on its text. Null if it is too large. */
const READ_AS_TEXT = `select string_agg(body, ',') as bodies ${FITTING}`;
/** For SQLite, whose driver aborts the process on text that is cut within a character. */
const READ_AS_BYTES = `select cast(string_agg(body, ',') as blob) as bodies ${FITTING}`;

interface Tail {
  /** The events after `after`, without gaps. */
  after: number;
  entries: LogEntry[];
  sizes: number[];
  /** The event before would not fit. */
  isFull?: boolean;
  /** The commits that have added to it since it was last read. */
  unread?: number;
}

const EMPTY: Tail = { after: 0, entries: [], sizes: [] };

/** The ends of the logs that prompts were last built from. A log only grows, so this holds on any number of replicas. */
export class LogTails {
  private readonly tails = new LRUCache<string, Tail>({
    max: 1000,
    maxSize: MOST_CHARACTERS,
    sizeCalculation: ({ sizes }) => Math.ceil(sizes.reduce((sum, size) => sum + size, 1)),
  });

  constructor(
    private readonly database: Database,
    private readonly log: LogReader,
    private readonly limits: Pick<Limits, 'history_bytes' | 'tool_result_bytes'>,
  ) {}

  /** The last `count` events up to `upTo`, or the newest of them that fit in `history_bytes`. */
  async read(conversation: string, upTo: number, count: number): Promise<LogPart> {
    const wanted = Math.max(upTo - count, 0);
    let tail = partOf(this.tails.get(conversation), wanted, upTo);
    const known = tail.after + tail.entries.length;
    if (known < upTo) {
      const added =
        (await this.readAtOnce(conversation, known, upTo)) ??
        (await this.readBack(conversation, known, upTo));
      tail = added.isFull
        ? added
        : { ...tail, entries: tail.entries.concat(added.entries), sizes: tail.sizes.concat(added.sizes) };
    }
    let bytes = tail.sizes.reduce((sum, size) => sum + size, 0);
    let dropped = 0;
    while (bytes > this.limits.history_bytes && dropped < tail.sizes.length - 1)
      bytes -= tail.sizes[dropped++] ?? 0;
    if (dropped > 0) tail = { ...partOf(tail, tail.after + dropped, upTo), isFull: true };
    this.tails.set(conversation, tail);
    return { entries: tail.entries, bytes: Math.ceil(bytes), isCut: tail.after > wanted };
  }

  /** Only to a tail that is kept, and that these follow, or to begin a log. A large event is left for `read` to weigh. */
  append(conversation: string, written: Written['entries']): void {
    const known = written[0]?.record.event.seq === 1 ? EMPTY : this.tails.get(conversation);
    if (!known || known.after + known.entries.length + 1 !== written[0]?.record.event.seq) return;
    const { unread = 0 } = known;
    if (unread === MOST_UNREAD) return;
    const sizes = written.map(({ body }) => Buffer.byteLength(body));
    if (sizes.some((size) => size > BYTES_AT_ONCE)) return;
    const entries = known.entries.concat(written.map(({ record }) => record));
    this.tails.set(conversation, {
      after: known.after,
      entries,
      sizes: known.sizes.concat(sizes),
      isFull: known.isFull,
      unread: unread + 1,
    });
  }

  forget(conversation: string): void {
    this.tails.delete(conversation);
  }

  /** Nothing if they are large, or if one is damaged. */
  private async readAtOnce(conversation: string, after: number, upTo: number): Promise<Tail | undefined> {
    // Their sizes are averaged here, which is too rough where it decides what fits.
    const most = Math.floor(Math.min(BYTES_AT_ONCE, this.limits.history_bytes / 4));
    const [row] = await this.database.rows<{ bodies: string | ArrayBuffer | null }>(
      this.database.isExclusive ? READ_AS_BYTES : READ_AS_TEXT,
      [conversation, after, upTo, most],
    );
    const bodies = row?.bodies ?? '';
    const text = `[${typeof bodies === 'string' ? bodies : Buffer.from(bodies).toString()}]`;
    try {
      const entries = JSON.parse(text) as LogEntry[];
      const isWhole =
        entries.length === upTo - after &&
        entries.every(({ event }, index) => event.seq === after + 1 + index);
      if (!isWhole) return undefined;
      return { after, entries, sizes: entries.map(() => text.length / entries.length) };
    } catch {
      return undefined;
    }
  }

  /** A huge result is cut as a prompt would cut it, or a few of them would push out all that was said. */
  private async readBack(conversation: string, after: number, upTo: number): Promise<Tail> {
    const { history_bytes: bytes, tool_result_bytes: resultBytes } = this.limits;
    const sizes: number[] = [];
    const weightOf = (row: { type: string; bytes: number }) =>
      row.type === 'tool_result' && row.bytes > Math.max(BYTES_AT_ONCE, resultBytes)
        ? Math.max(resultBytes, row.bytes * SHARE_OF_CUT_RESULT)
        : row.bytes;
    const { entries, isCut } = await this.log.read(
      conversation,
      { after, upTo, bytes, newest: true },
      {
        weightOf,
        keep(entry, row) {
          sizes.push(weightOf(row));
          return weightOf(row) < row.bytes ? withResultCut(entry, resultBytes) : entry;
        },
      },
    );
    return { after: isCut ? upTo - entries.length : after, entries, sizes: sizes.reverse(), isFull: isCut };
  }
}

/** What is known of the events after `after` and up to `upTo`. */
function partOf(known: Tail | undefined, after: number, upTo: number): Tail {
  const isEnough = known && (known.after <= after || (known.isFull === true && known.after < upTo));
  if (!isEnough) return { after, entries: [], sizes: [] };
  const [from, to] = [Math.max(after - known.after, 0), upTo - known.after];
  return {
    after: known.after + from,
    entries: known.entries.slice(from, to),
    sizes: known.sizes.slice(from, to),
    isFull: known.isFull && from === 0,
  };
}

function withResultCut(entry: LogEntry, bytes: number): LogEntry {
  const { event } = entry;
  if (event.type !== 'tool_result') return entry;
  const text = typeof event.result === 'string' ? event.result : JSON.stringify(event.result);
  return { ...entry, event: { ...event, result: cutTo(bytes, text) } };
}
