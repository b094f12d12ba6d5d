import { Module } from '@nestjs/common';
import { BatonConfig } from '../config/baton-config';
import { Database } from '../store/database';
import type { PostgresDatabase } from '../store/postgres-database';
import { Store } from '../store/store';
import { StoreModule } from '../store/store.module';
import { InProcessQueue } from './in-process-queue';
import { JobQueue } from './job-queue';
import { Replicas } from './replicas';

function queueFor(
  { usesPostgres, limits }: BatonConfig,
  store: Store,
  database: Database,
  replicas: Replicas,
): JobQueue {
  if (!usesPostgres) return new InProcessQueue();
  const { BullQueue } = require('./bull-queue') as typeof import('./bull-queue');
  // More than may wait, since a turn can need a second job in order to end.
  return new BullQueue(
    (database as PostgresDatabase).connections,
    2 * limits.waiting_turns,
    store,
    replicas.id,
  );
}

@Module({
  imports: [StoreModule],
  providers: [
    Replicas,
    { provide: JobQueue, useFactory: queueFor, inject: [BatonConfig, Store, Database, Replicas] },
  ],
  exports: [JobQueue, Replicas],
})
export class QueueModule {}
