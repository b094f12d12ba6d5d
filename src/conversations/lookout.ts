import { Injectable } from '@nestjs/common';
import { mayReach, type Principal } from '../domain/principal';
import { MOST_LOG_ENDS, NewsRows } from '../store/news-rows';
import { Notices } from '../store/notices';
import { ServiceState } from './service-state';

export const MOST_LOOKED_AT = MOST_LOG_ENDS;

/** For each conversation's id, the last event that a reader has. */
export type Heard = Record<string, number>;

/** Watches many conversations for one reader. The store is the source; notices only say when to look. */
@Injectable()
export class Lookout {
  constructor(
    private readonly rows: NewsRows,
    private readonly notices: Notices,
    private readonly state: ServiceState,
  ) {}

  /**
   * Those whose log has gone on or that are not found, as soon as there are any. Somebody else's are not found.
   * None if `ms` pass or `signal` aborts first.
   */
  async withNews(heard: Heard, principal: Principal, ms: number, signal: AbortSignal): Promise<string[]> {
    // A wait that began now would keep the server from closing.
    this.state.stopped.throwIfAborted();
    let [changes, isOver] = [0, signal.aborted];
    let wake: (() => void) | undefined;
    const lookAgain = () => (changes++, wake?.());
    const giveUp = () => ((isOver = true), wake?.());
    const timer = setTimeout(giveUp, ms);
    signal.addEventListener('abort', giveUp);
    const listening = Object.keys(heard).map((id) =>
      this.notices.listen(id, ({ kind }) => kind === 'changed' && lookAgain()),
    );
    try {
      do {
        const seen = changes;
        const found = await this.look(heard, principal);
        if (found.length > 0) return found;
        if (changes === seen && !isOver) await new Promise<void>((resolve) => (wake = resolve));
      } while (!isOver);
      return [];
    } finally {
      clearTimeout(timer);
      signal.removeEventListener('abort', giveUp);
      for (const stopListening of listening) stopListening();
    }
  }

  private async look(heard: Heard, principal: Principal): Promise<string[]> {
    const ids = Object.keys(heard);
    const ends = await this.rows.logEnds(ids);
    const quiet = ends.filter((end) => mayReach(principal, end) && (end.seq ?? 0) <= (heard[end.id] ?? 0));
    const quietIds = new Set(quiet.map(({ id }) => id));
    return ids.filter((id) => !quietIds.has(id));
  }
}
