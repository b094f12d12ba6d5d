import { Injectable, Logger } from '@nestjs/common';
import { setTimeout as sleep } from 'node:timers/promises';
import { isOutage, Refusal, traceOf } from '../common/errors';
import { BatonConfig } from '../config/baton-config';
import { forAnother, JobQueue, type QueuedJob } from '../queue/job-queue';
import type { Engine } from './engine';
import { HeldJob, MOST_CLAIMS } from './held-job';
import { runLoop } from './loop';

const HAND_ON_MS = 100;
/** How long a suspect has the process to itself, as far as other suspects go. */
const TRIAL_MS = 5000;

/** The jobs that this process works on. It lets go of them when it stops. */
@Injectable()
export class RunningJobs {
  private readonly logger = new Logger('Turn');
  private readonly held = new Set<HeldJob>();
  private phase: 'serving' | 'draining' | 'stopped' = 'serving';
  /** With those that are still being taken. */
  count = 0;
  private lastTrial: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly config: BatonConfig,
    private readonly queue: JobQueue,
  ) {}

  /** Before a new turn is taken, with the number of those that already run or wait. */
  assertRoom(turns: number): void {
    if (this.phase !== 'serving') throw new Refusal('overloaded', 'The service is stopping. Try again.');
    if (turns >= this.config.limits.waiting_turns)
      throw new Refusal('overloaded', 'Too many turns are waiting (limits.waiting_turns). Try again.');
  }

  /** Never fails: a job that is left unfinished stays in the store, where the sweep finds it. */
  async run(engine: Engine, queued: QueuedJob): Promise<void> {
    if (this.phase === 'stopped') return;
    this.count++;
    try {
      await ((await isOnLastClaim(engine, queued))
        ? this.runOnTrial(engine, queued)
        : this.take(engine, queued));
    } catch (error) {
      const code = error instanceof Refusal && error.code;
      const line = { msg: 'A turn is put off', conversation_id: queued.conversation };
      if (isOutage(error)) this.logger.warn({ ...line, code: 'store_unavailable' });
      // Another replica has its agent.
      else if (code === 'agent_unavailable')
        setTimeout(() => this.queue.push(forAnother(queued)), HAND_ON_MS).unref();
      else if (code !== 'conversation_not_found') this.logger.error(line, traceOf(error));
    } finally {
      this.count--;
    }
  }

  /** Lets running turns go on, but takes no new ones. */
  drain(): void {
    this.phase = 'draining';
  }

  /** Lets running steps finish, but begins no more. */
  windDown(): void {
    for (const held of this.held) held.windDown();
  }

  /** Gives up running steps, as a crash would. */
  abandon(): void {
    this.phase = 'stopped';
    for (const held of this.held) held.letGo();
  }

  /** One by one, so that the turns which only died beside a deadly one are not given up with it. */
  private runOnTrial(engine: Engine, queued: QueuedJob): Promise<void> {
    const before = this.lastTrial;
    const trial = before.then(() => (this.phase === 'serving' ? this.take(engine, queued) : undefined));
    const longest = () => sleep(TRIAL_MS, undefined, { ref: false });
    this.lastTrial = before.then(() => Promise.race([trial.catch(() => undefined), longest()]));
    return trial;
  }

  private async take(engine: Engine, queued: QueuedJob): Promise<void> {
    const held = await HeldJob.take(engine, queued);
    if (!held) return;
    this.held.add(held);
    try {
      if (this.phase !== 'stopped') await runLoop(engine, held);
    } finally {
      this.held.delete(held);
      held.close();
    }
  }
}

async function isOnLastClaim({ store }: Engine, { conversation, id, fresh }: QueuedJob): Promise<boolean> {
  const jobs = fresh ? [] : (await store.conversation(conversation))?.jobs;
  return jobs?.find((job) => job.id === id)?.claims === MOST_CLAIMS - 1;
}
