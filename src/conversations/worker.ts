import { Injectable } from '@nestjs/common';
import { Ticker } from '../common/ticker';
import { BatonConfig } from '../config/baton-config';
import { Metrics } from '../observability/metrics';
import { TurnQueue } from '../queue/turn-queue';
import { Store } from '../store/store';
import { Elsewhere } from './elsewhere';
import { Ledger } from './ledger';
import { TurnLoop } from './turn-loop';

const SWEEP_MS = 2000;
const WAKE_MS = 500;

/** Runs the queue's jobs, and looks in the store for what has none: runs left by a crash, and timers. */
@Injectable()
export class Worker {
  private readonly waking = new Set<string>();
  private readonly tickers = [
    new Ticker('Sweep', SWEEP_MS, () => this.sweep(Date.now() - SWEEP_MS)),
    new Ticker('Wake', WAKE_MS, () => this.wake()),
  ];

  constructor(
    private readonly queue: TurnQueue,
    private readonly loop: TurnLoop,
    private readonly ledger: Ledger,
    private readonly elsewhere: Elsewhere,
    private readonly store: Store,
    private readonly metrics: Metrics,
    private readonly config: BatonConfig,
  ) {}

  async start(): Promise<void> {
    this.metrics.gauge(
      'baton_queue_depth',
      'Turns that run or wait, on all replicas.',
      () => this.queue.depth,
    );
    if (this.config.variables.BATON_ROLE === 'api') return this.queue.start();
    await this.queue.start((job) => this.loop.drive(this.ledger, job));
    await this.sweep(Date.now());
    for (const ticker of this.tickers) ticker.start();
  }

  /** Turns get half of the grace to finish, and their running steps the rest. */
  async stop(): Promise<void> {
    this.loop.drain();
    const graceMs = this.config.limits.shutdown_seconds * 1000;
    const timers = [
      setTimeout(() => this.loop.windDown(), graceMs / 2),
      setTimeout(() => this.loop.abandon(), graceMs),
    ];
    await Promise.all([...this.tickers.map((ticker) => ticker.stop()), this.queue.stop()]);
    timers.forEach(clearTimeout);
  }

  private async sweep(before: number): Promise<void> {
    const due = await this.store.due(before);
    const queued = new Set(due.length > 0 ? await this.queue.queued() : []);
    for (const { id, runs } of due) {
      for (const run of runs) if (!queued.has(run.id)) this.queue.push({ conversation: id, run: run.id });
    }
  }

  /** Not awaited, so that a slow peer holds up nobody else. One that fails is still due at the next tick. */
  private async wake(): Promise<void> {
    for (const conversation of await this.store.toWake(Date.now())) {
      if (this.waking.has(conversation.id)) continue;
      this.waking.add(conversation.id);
      const done = () => this.waking.delete(conversation.id);
      this.elsewhere.catchUp(conversation).then(done, done);
    }
  }
}
