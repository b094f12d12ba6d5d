/** A replica whose heartbeat is the same for so many of this one's is lost. */
const SILENT_BEATS = 4;
/** Of those, how many one that is seen for the first time may have missed already. */
const MOST_MISSED = 2;

export const HEARTBEAT_MS = 1000;
export const SILENCE_MS = SILENT_BEATS * HEARTBEAT_MS;

export interface Heartbeat {
  id: string;
  seenAt: number;
  hasStopped: boolean;
}

/**
 * Tells which of the other replicas are lost. It goes by the beats that it has counted, so that neither an
 * outage of the database, in which nobody beats, nor a wrong clock makes a replica seem lost.
 */
export class Heartbeats {
  private heard = new Map<string, { seenAt: number; silentBeats: number }>();

  /** To be called at each of this replica's own beats. True if one has been lost since the last. */
  count(beats: Heartbeat[]): boolean {
    const before = this.heard;
    this.heard = new Map(
      beats.map(({ id, seenAt, hasStopped }) => {
        const last = before.get(id);
        const missed = Math.min(Math.max(Math.floor((Date.now() - seenAt) / HEARTBEAT_MS), 0), MOST_MISSED);
        const silentBeats = !last ? missed : last.seenAt === seenAt ? last.silentBeats + 1 : 0;
        return [id, { seenAt, silentBeats: hasStopped ? Infinity : silentBeats }];
      }),
    );
    return [...before].some(
      ([id, { silentBeats }]) =>
        silentBeats < SILENT_BEATS && (this.heard.get(id)?.silentBeats ?? Infinity) >= SILENT_BEATS,
    );
  }

  lives({ id, seenAt, hasStopped }: Heartbeat): boolean {
    const last = this.heard.get(id);
    return !hasStopped && (last?.seenAt !== seenAt || last.silentBeats < SILENT_BEATS);
  }
}
