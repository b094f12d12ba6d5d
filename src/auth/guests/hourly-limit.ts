import { LRUCache } from 'lru-cache';
import { Refusal } from '../../common/errors';

const HOUR_MS = 3_600_000;
/** Strangers choose the keys, so the longest silent are forgotten. */
const MOST_KEYS = 100_000;

/** Counts by key, in this process. A key's hour begins with its first use. */
export class HourlyLimit {
  /** Not `max`, which would take the room for all of them at the start. */
  private readonly hours = new LRUCache<string, { endsAt: number; used: number }>({
    maxSize: MOST_KEYS,
    sizeCalculation: () => 1,
  });

  constructor(
    private readonly most: number,
    private readonly refusal: string,
  ) {}

  count(key: string): void {
    const now = Date.now();
    let hour = this.hours.get(key);
    if (!hour || hour.endsAt <= now) this.hours.set(key, (hour = { endsAt: now + HOUR_MS, used: 0 }));
    if (++hour.used > this.most)
      throw new Refusal('rate_limited', this.refusal, { retry_after: Math.ceil((hour.endsAt - now) / 1000) });
  }
}
