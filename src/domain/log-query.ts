import type { EventBody, LogEntry } from './event';

export interface LogQuery {
  after?: number;
  upTo?: number;
  session?: string;
  types?: readonly EventBody['type'][];
  limit?: number;
  /** The most to read, beyond one event. Unset, it is `limits.history_bytes`. */
  bytes?: number;
  /** If not all fit, it is the oldest that are left out. */
  newest?: boolean;
}

export interface LogPart {
  entries: LogEntry[];
  /** As they are stored. */
  bytes: number;
  /** Whether some were left out for their size. */
  isCut: boolean;
}

/** The query, over entries that are in memory, where their size no longer matters. */
export function select(entries: readonly LogEntry[], query: LogQuery): LogEntry[] {
  const { after = 0, upTo = Infinity, session, types, limit = Infinity, newest } = query;
  const found = entries.filter(
    ({ event, session: own }) =>
      event.seq > after &&
      event.seq <= upTo &&
      (session ?? own) === own &&
      (types?.includes(event.type) ?? true),
  );
  return newest ? found.slice(Math.max(found.length - limit, 0)) : found.slice(0, limit);
}
