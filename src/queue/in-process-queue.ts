import { type JobHandler, JobQueue, type QueuedJob } from './job-queue';

/** For the one process that owns a SQLite file: every job starts at once. */
export class InProcessQueue extends JobQueue {
  readonly holder = undefined;
  private handler?: JobHandler;
  private readonly running = new Map<string, Promise<void>>();

  get depth(): number {
    return this.running.size;
  }

  queued(): Promise<string[]> {
    return Promise.resolve([...this.running.keys()]);
  }

  isWorking(): Promise<boolean> {
    return Promise.resolve(this.handler !== undefined);
  }

  push(job: QueuedJob): void {
    const { handler } = this;
    if (!handler || this.running.has(job.id)) return;
    const work = Promise.resolve().then(() => handler(job));
    this.running.set(
      job.id,
      work.finally(() => this.running.delete(job.id)),
    );
  }

  start(handler?: JobHandler): Promise<void> {
    this.handler = handler;
    return Promise.resolve();
  }

  async stop(): Promise<void> {
    // A running turn may wait for a session that it calls, and no other process could run that.
    while (this.running.size > 0) await Promise.all(this.running.values());
    this.handler = undefined;
  }
}
