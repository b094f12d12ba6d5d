import { Injectable } from '@nestjs/common';
import { Ticker } from '../common/ticker';
import { BatonConfig } from '../config/baton-config';
import { JobQueue } from '../queue/job-queue';
import { Store } from '../store/store';
import { Engine } from './engine';
import { RunningJobs } from './running-jobs';

const SWEEP_MS = 2000;

/** Runs the queue's jobs, and sweeps the store for those that nobody has, as after a crash. */
@Injectable()
export class Worker {
  private readonly sweeper = new Ticker('Sweep', SWEEP_MS, () => this.sweep(Date.now() - SWEEP_MS));

  constructor(
    private readonly engine: Engine,
    private readonly queue: JobQueue,
    private readonly jobs: RunningJobs,
    private readonly store: Store,
    private readonly config: BatonConfig,
  ) {}

  async start(): Promise<void> {
    const { metrics } = this.engine.telemetry;
    metrics.gauge('baton_queue_depth', 'Turns that run or wait, on all replicas.', () => this.queue.depth);
    if (!this.config.runsTurns) return this.queue.start();
    const jobsWaitForJobs = this.engine.catalogue.all().some(({ asks }) => asks?.size);
    await this.queue.start((job) => this.jobs.run(this.engine, job), jobsWaitForJobs);
    await this.sweep(Date.now());
    this.sweeper.start();
    this.engine.replicas.onLoss = () => void this.sweeper.tick();
  }

  /** Turns get half of the grace to finish, and their running steps the rest. */
  async stop(): Promise<void> {
    this.jobs.drain();
    this.engine.replicas.onLoss = undefined;
    const graceMs = this.config.limits.shutdown_seconds * 1000;
    const timers = [
      setTimeout(() => this.jobs.windDown(), graceMs / 2),
      setTimeout(() => this.jobs.abandon(), graceMs),
    ];
    await Promise.all([this.sweeper.stop(), this.queue.stop()]);
    timers.forEach(clearTimeout);
  }

  private async sweep(before: number): Promise<void> {
    const due = await this.store.due(before);
    if (due.length === 0) return;
    const [queued, alive] = [new Set(await this.queue.queued()), await this.engine.replicas.othersAlive()];
    for (const { id: conversation, jobs } of due) {
      for (const { id, holder = '' } of jobs)
        if (!queued.has(id) && !alive.includes(holder)) this.queue.push({ conversation, id });
    }
  }
}
