import { Injectable } from '@nestjs/common';
import { setTimeout as sleep } from 'node:timers/promises';
import pLimit from 'p-limit';
import { Catalogue } from '../agents/catalogue';
import { msUntil } from '../common/abort';
import { AT_NEWS } from '../domain/conversation';
import { SILENCE } from '../engine/silence';
import { NewsRows } from '../store/news-rows';
import { Store } from '../store/store';
import { CatchUp } from './catch-up';

/** After a round that has failed or found nothing, the next begins no sooner than this after it. */
const ROUND_MS = 500;
const READS_AT_ONCE = 8;

interface Watch {
  /** The newest version of the conversation that it knows. */
  version: number;
  ending: AbortController;
}

/**
 * Catches up with the conversations that wait for news, whenever their agent has word of some.
 * Each replica that runs turns watches them all. Only the first to commit a piece of news succeeds.
 */
@Injectable()
export class NewsWatch {
  private readonly watches = new Map<string, Watch>();
  private readonly inTurn = pLimit(READS_AT_ONCE);
  private stamp: string | null = null;

  constructor(
    private readonly rows: NewsRows,
    private readonly store: Store,
    private readonly catalogue: Catalogue,
    private readonly catchUp: CatchUp,
  ) {}

  /** Begins and ends watches, after the commits of any replica. */
  async update(): Promise<void> {
    const stamp = await this.rows.stampOfAwaiting();
    if (stamp === this.stamp) return;
    const awaiting = await this.rows.awaiting();
    this.stamp = stamp;
    for (const [id, { version }] of this.watches) if ((awaiting.get(id) ?? Infinity) > version) this.end(id);
    for (const [id, version] of awaiting) if (!this.watches.has(id)) void this.watch(id, version);
  }

  stop(): void {
    for (const id of this.watches.keys()) this.end(id);
  }

  private end(id: string): void {
    this.watches.get(id)?.ending.abort();
    this.watches.delete(id);
  }

  private async watch(id: string, version: number): Promise<void> {
    const watch = { version, ending: new AbortController() };
    const { signal } = watch.ending;
    this.watches.set(id, watch);
    while (!signal.aborted) {
      const began = Date.now();
      try {
        const waiting = await this.inTurn(() => this.beginWait(id, watch));
        if (!waiting) return;
        await waiting.over;
        const conversation = watch.ending.signal.aborted ? undefined : await this.store.conversation(id);
        if (!conversation) return;
        if (await this.catchUp.wake(conversation)) continue;
      } catch {
        // The peer or the store is away, and the news will keep.
      }
      await sleep(msUntil(began + ROUND_MS), undefined, { ref: false });
    }
  }

  /** Nothing if the conversation has moved on. It is not kept for the wait, since it may be large. */
  private async beginWait(id: string, watch: Watch): Promise<{ over: Promise<void> } | undefined> {
    const conversation = await this.store.conversation(id);
    if (conversation?.whileIdle?.wakeAt !== AT_NEWS) return undefined;
    const session = await this.store.session(conversation.session);
    if (!session?.state || watch.ending.signal.aborted) return undefined;
    watch.version = conversation.version;
    const { behaviour } = this.catalogue.actingFor(session);
    const dueAt = SILENCE.of(conversation)?.dueAt ?? Infinity;
    const over = new AbortController();
    const news = behaviour.untilNews?.(session.state, over.signal);
    return { over: soonestOf(news, dueAt, watch.ending.signal).finally(() => over.abort()) };
  }
}

/** Settles with `news`, at `time`, or when `signal` aborts. */
function soonestOf(news: Promise<void> | undefined, time: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const settle = () => {
      clearTimeout(timer);
      signal.removeEventListener('abort', settle);
      resolve();
    };
    const timer = setTimeout(settle, msUntil(time)).unref();
    signal.addEventListener('abort', settle);
    Promise.resolve(news).then(settle, settle);
  });
}
