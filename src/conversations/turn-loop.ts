import { Injectable, Logger } from '@nestjs/common';
import { Catalogue } from '../agents/catalogue';
import { Refusal, traceOf } from '../common/errors';
import { BatonConfig } from '../config/baton-config';
import type { Job } from '../queue/turn-queue';
import type { Ledger } from './ledger';
import { RunDriver } from './run-driver';

/** Drives the runs that this process works on, and lets go of them when it stops. */
@Injectable()
export class TurnLoop {
  private readonly logger = new Logger(TurnLoop.name);
  private readonly drivers = new Set<RunDriver>();

  constructor(
    private readonly catalogue: Catalogue,
    private readonly config: BatonConfig,
  ) {}

  /** Never fails: a run that is left unfinished stays in the store, where the sweeper finds it. */
  async drive(ledger: Ledger, job: Job, limits = this.config.limits): Promise<void> {
    const driver = new RunDriver(ledger, this.catalogue, limits, job);
    this.drivers.add(driver);
    try {
      await driver.drive();
    } catch (error) {
      const deleted = error instanceof Refusal && error.code === 'conversation_not_found';
      if (!deleted) this.logger.error(`A turn of ${job.conversation} is put off`, traceOf(error));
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
    for (const driver of this.drivers) driver.letGo();
  }
}
