import { type Job, TurnQueue, type Worker } from './turn-queue';

/** For the one process that owns a SQLite file: every job starts at once. */
export class InProcessQueue extends TurnQueue {
  private worker?: Worker;
  private readonly running = new Map<string, Promise<void>>();

  get depth(): number {
    return this.running.size;
  }

  queued(): Promise<string[]> {
    return Promise.resolve([...this.running.keys()]);
  }

  push(job: Job): void {
    const { worker } = this;
    if (!worker || this.running.has(job.run)) return;
    const work = Promise.resolve().then(() => worker(job));
    this.running.set(
      job.run,
      work.finally(() => this.running.delete(job.run)),
    );
  }

  start(worker?: Worker): Promise<void> {
    this.worker = worker;
    return Promise.resolve();
  }

  async stop(): Promise<void> {
    // A running turn may wait for a session that it calls, and no other process could run that.
    while (this.running.size > 0) await Promise.all(this.running.values());
    this.worker = undefined;
  }
}
