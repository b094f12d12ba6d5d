import { Injectable, Logger } from '@nestjs/common';
import { Catalogue } from '../agents/catalogue';
import { isOutage, Refusal, traceOf } from '../common/errors';
import { BatonConfig } from '../config/baton-config';
import type { Job } from '../queue/turn-queue';
import type { Ledger } from './ledger';
import { RunDriver } from './run-driver';

/** Drives the runs that this process works on, and lets go of them when it stops. */
@Injectable()
export class TurnLoop {
  private readonly logger = new Logger(TurnLoop.name);
  private readonly drivers = new Set<RunDriver>();
  private phase: 'serving' | 'draining' | 'stopped' = 'serving';

  constructor(
    private readonly catalogue: Catalogue,
    private readonly config: BatonConfig,
  ) {}

  get load(): number {
    return this.drivers.size;
  }

  /** Before a new turn is taken, with the number of those that already run or wait. */
  assertRoom(turns: number): void {
    if (this.phase !== 'serving') throw new Refusal('overloaded', 'The service is stopping. Try again.');
    if (turns >= this.config.limits.waiting_turns)
      throw new Refusal('overloaded', 'Too many turns are waiting (limits.waiting_turns). Try again.');
  }

  /** Lets running turns go on, but takes no new ones. */
  drain(): void {
    this.phase = 'draining';
  }

  /** Never fails: a run that is left unfinished stays in the store, where the sweeper finds it. */
  async drive(ledger: Ledger, job: Job, limits = this.config.limits): Promise<void> {
    if (this.phase === 'stopped') return;
    const driver = new RunDriver(ledger, this.catalogue, limits, job);
    this.drivers.add(driver);
    try {
      await driver.drive();
    } catch (error) {
      const deleted = error instanceof Refusal && error.code === 'conversation_not_found';
      const line = { msg: 'A turn is put off', conversation_id: job.conversation };
      if (isOutage(error)) this.logger.warn({ ...line, code: 'store_unavailable' });
      else if (!deleted) this.logger.error(line, traceOf(error));
    } finally {
      this.drivers.delete(driver);
    }
  }

  /** Lets running steps finish, but begins no more. */
  windDown(): void {
    for (const driver of this.drivers) driver.windDown();
  }

  /** Gives up running steps, as a crash would. */
  abandon(): void {
    this.phase = 'stopped';
    for (const driver of this.drivers) driver.letGo();
  }
}
