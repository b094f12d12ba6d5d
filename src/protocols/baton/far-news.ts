import { setTimeout as sleep } from 'node:timers/promises';
import { MOST_LOOKED_AT } from '../../conversations/lookout';
import { isAway } from '../../kinds/remote/peer-server';
import type { BatonPeer } from './baton-peer';
import type { Acceptance } from './frames';

/** Those that begin to wait within this time share a request. */
const GATHER_MS = 100;
/** Under the time after which a proxy takes a quiet request for a dead one. */
const LONGEST_WAIT_MS = 15_000;
const AWAY_MS = 400;

interface Waiter {
  far: Acceptance;
  isOver: boolean;
  wake(): void;
}

/** Waits for news of any number of conversations at one far Baton, in a few long requests. */
export class FarNews {
  /** The waiters that no open request names. */
  private unasked: Waiter[] = [];

  constructor(private readonly peer: BatonPeer) {}

  /** Settles when that conversation is worth asking, or when `signal` aborts. */
  until(far: Acceptance, signal: AbortSignal): Promise<void> {
    return new Promise((resolve) => {
      const waiter: Waiter = {
        far,
        isOver: false,
        wake() {
          this.isOver = true;
          resolve();
        },
      };
      signal.addEventListener('abort', () => waiter.wake());
      this.add(waiter);
    });
  }

  private add(waiter: Waiter): void {
    if (this.unasked.push(waiter) === 1) setTimeout(() => this.askForAll(), GATHER_MS).unref();
  }

  private askForAll(): void {
    const waiters = this.unasked.splice(0).filter(({ isOver }) => !isOver);
    while (waiters.length > 0) void this.ask(waiters.splice(0, MOST_LOOKED_AT));
  }

  private async ask(waiters: Waiter[]): Promise<void> {
    // All requests end at the same moment, so that those for a few are then merged.
    const waitMs = LONGEST_WAIT_MS - (Date.now() % LONGEST_WAIT_MS);
    try {
      const named = new Set(
        await this.peer.withNews(
          waiters.map(({ far }) => far),
          waitMs,
        ),
      );
      for (const waiter of waiters) if (named.has(waiter.far.id)) waiter.wake();
    } catch (error) {
      if (isAway(error)) await sleep(AWAY_MS, undefined, { ref: false });
      // An older Baton lacks the route, so each conversation is asked by itself.
      else for (const waiter of waiters) waiter.wake();
    }
    for (const waiter of waiters) if (!waiter.isOver) this.add(waiter);
  }
}
