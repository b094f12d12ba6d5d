import { Logger } from '@nestjs/common';
import { traceOf } from './errors';

/** Does something at intervals, never twice at once. */
export class Ticker {
  private timer?: NodeJS.Timeout;
  private running?: Promise<void>;

  constructor(
    private readonly name: string,
    private readonly intervalMs: number,
    private readonly work: () => Promise<unknown>,
  ) {}

  start(): void {
    this.timer = setInterval(() => void this.tick(), this.intervalMs).unref();
  }

  tick(): Promise<void> {
    return (this.running ??= this.work()
      .then(
        () => undefined,
        (error: unknown) =>
          new Logger(this.name).warn(`It failed, and will be tried again: ${traceOf(error)}`),
      )
      .finally(() => (this.running = undefined)));
  }

  async stop(): Promise<void> {
    clearInterval(this.timer);
    await this.running;
  }
}
