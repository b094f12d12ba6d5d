import { Module } from '@nestjs/common';
import { AgentsModule } from '../agents/agents.module';
import { Outbox } from '../queue/outbox';
import { QueueModule } from '../queue/queue.module';
import { StoreModule } from '../store/store.module';
import { Engine } from './engine';
import { RunningJobs } from './running-jobs';
import { Worker } from './worker';

@Module({
  imports: [AgentsModule, StoreModule, QueueModule],
  providers: [Engine, RunningJobs, Worker, Outbox],
  exports: [Engine, RunningJobs, Worker, Outbox, AgentsModule, StoreModule, QueueModule],
})
export class EngineModule {}
