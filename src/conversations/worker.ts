import { Injectable, Logger } from '@nestjs/common';
import { traceOf } from '../common/errors';
import { BatonConfig } from '../config/baton-config';
import { TurnQueue } from '../queue/turn-queue';
import { Store } from '../store/store';
import { Ledger } from './ledger';
import { TurnLoop } from './turn-loop';

const SWEEP_MS = 2000;

/** Runs the queue's jobs, and sweeps the store for runs that have none, as after a crash. */
@Injectable()
export class Worker {
  private readonly logger = new Logger(Worker.name);
  private timer?: NodeJS.Timeout;
  private sweeping?: Promise<void>;

  constructor(
    private readonly queue: TurnQueue,
    private readonly loop: TurnLoop,
    private readonly ledger: Ledger,
    private readonly store: Store,
    private readonly config: BatonConfig,
  ) {}

  async start(): Promise<void> {
    await this.queue.start((job) => this.loop.drive(this.ledger, job));
    await this.sweep(Date.now());
    this.timer = setInterval(() => {
      this.sweeping ??= this.sweep(Date.now() - SWEEP_MS).finally(() => (this.sweeping = undefined));
    }, SWEEP_MS).unref();
  }

  /** Turns get half of the grace to finish, and their running steps the rest. */
  async stop(): Promise<void> {
    clearInterval(this.timer);
    const graceMs = this.config.limits.shutdown_seconds * 1000;
    const timers = [
      setTimeout(() => this.loop.windDown(), graceMs / 2),
      setTimeout(() => this.loop.abandon(), graceMs),
    ];
    await Promise.all([this.sweeping, this.queue.stop()]);
    timers.forEach(clearTimeout);
  }

  private async sweep(before: number): Promise<void> {
    try {
      for (const { id, runs } of await this.store.due(before)) {
        for (const run of runs) this.queue.push({ conversation: id, run: run.id });
      }
    } catch (error) {
      this.logger.warn(`The sweep failed, and will be tried again: ${traceOf(error)}`);
    }
  }
}
