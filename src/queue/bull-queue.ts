import { BullModule, getQueueToken, Processor, WorkerHost } from '@nestjs/bullmq';
import { type INestApplicationContext, Logger, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import {
  type ConnectionOptions,
  createPostgresBackend,
  getDefaultBackendFactory,
  type Job as BullJob,
  type Queue,
  setDefaultBackendFactory,
  type Worker as BullWorker,
} from 'bullmq';
import { traceOf } from '../common/errors';
import { Probe } from '../common/probe';
import { Ticker } from '../common/ticker';
import type { PostgresConnections } from '../store/postgres-connections';
import { cannotOpen } from '../store/postgres-schema';
import type { Store } from '../store/store';
import { migrateQueue } from './bull-schema';
import { forAnother, type JobHandler, JobQueue, type QueuedJob } from './job-queue';

const QUEUE = 'baton-turns';
/** For the queue and for the worker. With the store's, that stays within 20, the size of PgBouncer's default pool. */
const CONNECTIONS = 3;

/** A dead replica's job is free after its lock and two checks: 6 s at most. */
const LIVENESS = {
  lockDuration: 4000,
  lockRenewTime: 2000,
  stalledInterval: 1000,
  maxStalledCount: 1000,
  runRetryDelay: 1000,
  drainDelay: 1,
};

/** BullMQ has one default backend for the whole process, and an app that embeds Baton may want Redis for its own. */
const otherBackend = getDefaultBackendFactory();
setDefaultBackendFactory((name, options, ...rest) =>
  (name.split('.')[0] === QUEUE ? (createPostgresBackend as unknown as typeof otherBackend) : otherBackend)(
    name,
    options,
    ...rest,
  ),
);

/** As it is stored in the queue, where replicas of other releases read it too. */
interface JobData {
  conversation: string;
  run: string;
  fresh?: boolean;
}

@Module({})
class BullQueueModule {}

function processorFor(name: string, handler: JobHandler, concurrency: number) {
  @Processor(name, { ...LIVENESS, concurrency })
  class TurnProcessor extends WorkerHost {
    process({ data, attemptsStarted }: BullJob<JobData>): Promise<void> {
      const { conversation, run: id, fresh } = data;
      return handler({ conversation, id, fresh: fresh === true && attemptsStarted <= 1 });
    }
  }
  return TurnProcessor;
}

/**
 * A replica that runs turns starts its own jobs at once. BullMQ, over the store's PostgreSQL, has all others: those
 * of replicas that run none, and those whose replica is lost. It has a Nest context of its own, because it is
 * wanted only once the settings are known, and must not pick up the processors of an app around it.
 */
export class BullQueue extends JobQueue {
  depth = 0;
  private readonly logger = new Logger('Queue');
  private readonly counter = new Ticker(
    'Queue',
    1000,
    async () => (this.depth = await this.store.countWorking()),
  );
  private readonly running = new Map<string, Promise<void>>();
  private readonly probe = new Probe(
    async () => (await this.queue?.isPaused()) === false && this.worker?.isRunning() !== false,
  );
  private context?: INestApplicationContext;
  private queue?: Queue<JobData>;
  private worker?: BullWorker;
  /** Set while this replica takes jobs. */
  private handler?: JobHandler;

  constructor(
    private readonly connections: PostgresConnections,
    private readonly concurrency: number,
    private readonly store: Store,
    private readonly replica: string,
  ) {
    super();
  }

  get holder(): string | undefined {
    return this.handler && this.replica;
  }

  push(job: QueuedJob): void {
    if (job.fresh) this.depth++;
    if (job.holder && this.handler) void this.runOwn(job, this.handler);
    else if (!this.running.has(job.id)) this.add(forAnother(job));
  }

  async queued(): Promise<string[]> {
    // Before the wait, in which one of them may end here and begin to wait there.
    const running = [...this.running.keys()];
    return [...new Set([...running, ...((await this.queue?.getRanges(['active', 'waiting'], 0, -1)) ?? [])])];
  }

  isWorking(): Promise<boolean> {
    return this.probe.passes();
  }

  async start(handler?: JobHandler, jobsWaitForJobs = false): Promise<void> {
    const { schema, queueSchema } = this.connections;
    await migrateQueue(this.connections).catch((error: unknown) => Promise.reject(cannotOpen(error)));
    // BullMQ's locks and notifications go by the queue's name, and hold for the whole database.
    const name = schema ? `${QUEUE}.${schema}` : QUEUE;
    const connection = {
      ...this.connections.config(queueSchema),
      max: CONNECTIONS,
      schema: queueSchema,
    } as ConnectionOptions;
    // `waiting_turns` still bounds the turns, and `transfers_per_turn` the jobs of each.
    const concurrency = jobsWaitForJobs ? Number.MAX_SAFE_INTEGER : this.concurrency;
    const providers = handler ? [processorFor(name, (job) => this.track(job, handler), concurrency)] : [];
    const queue = BullModule.registerQueue({
      name,
      connection,
      defaultJobOptions: { removeOnComplete: true, removeOnFail: true },
    });
    this.context = await NestFactory.createApplicationContext(
      { module: BullQueueModule, imports: [queue], providers },
      { abortOnError: false },
    );
    this.queue = this.context.get<Queue<JobData>>(getQueueToken(name));
    this.worker = providers[0] && this.context.get(providers[0]).worker;
    this.queue.on('error', (error) => this.warn(error));
    this.worker?.on('error', (error) => this.warn(error));
    await Promise.all([this.queue.waitUntilReady(), this.worker?.waitUntilReady()]);
    this.handler = handler;
    this.counter.start();
  }

  async stop(): Promise<void> {
    this.handler = undefined;
    await Promise.all([this.worker?.close(), ...this.running.values()]);
  }

  override async close(): Promise<void> {
    await this.counter.stop();
    this.queue = undefined;
    await this.context?.close();
  }

  private add({ conversation, id, fresh }: QueuedJob): void {
    // Under the job's own id, so that it is never queued twice. `addBulk` costs the database several times as much.
    this.queue
      ?.add('turn', { conversation, run: id, fresh }, { jobId: id })
      .catch((error: unknown) => this.warn(error));
  }

  private async runOwn(job: QueuedJob, handler: JobHandler): Promise<void> {
    await this.track(job, handler);
    this.depth = Math.max(this.depth - 1, 0);
    // It may be unfinished, and others would leave it alone until this replica's last step is over.
    if (!this.handler) this.add(forAnother(job));
  }

  private track(job: QueuedJob, handler: JobHandler): Promise<void> {
    // After an outage of the database, BullMQ hands out again what still runs here.
    const work = this.running.get(job.id) ?? handler(job).finally(() => this.running.delete(job.id));
    this.running.set(job.id, work);
    return work;
  }

  private warn(error: unknown): void {
    this.logger.warn(`The queue had an error, and goes on: ${traceOf(error).split('\n', 1).join()}`);
  }
}
