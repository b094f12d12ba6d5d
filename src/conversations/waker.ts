import { Injectable } from '@nestjs/common';
import { Ticker } from '../common/ticker';
import { BatonConfig } from '../config/baton-config';
import { Store } from '../store/store';
import { CatchUp } from './catch-up';
import { NewsWatch } from './news-watch';

const WAKE_MS = 500;

/** Wakes the idle conversations that have asked for it: at a time, or at news. */
@Injectable()
export class Waker {
  private readonly waking = new Set<string>();
  private readonly ticker = new Ticker('Wake', WAKE_MS, async () => {
    await this.wakeThoseDue();
    await this.news.update();
  });

  constructor(
    private readonly catchUp: CatchUp,
    private readonly news: NewsWatch,
    private readonly store: Store,
    private readonly config: BatonConfig,
  ) {}

  start(): void {
    if (this.config.runsTurns) this.ticker.start();
  }

  async stop(): Promise<void> {
    await this.ticker.stop();
    this.news.stop();
  }

  /** None is awaited, so that a slow one holds up nobody else. One that fails is still due at the next tick. */
  private async wakeThoseDue(): Promise<void> {
    for (const conversation of await this.store.toWake(Date.now())) {
      if (this.waking.has(conversation.id)) continue;
      this.waking.add(conversation.id);
      const done = () => this.waking.delete(conversation.id);
      this.catchUp.wake(conversation).then(done, done);
    }
  }
}
