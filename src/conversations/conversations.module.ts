import { Module } from '@nestjs/common';
import { AgentsModule } from '../agents/agents.module';
import { QueueModule } from '../queue/queue.module';
import { StoreModule } from '../store/store.module';
import { Conversations } from './conversations';
import { Elsewhere } from './elsewhere';
import { Follower } from './follower';
import { Intake } from './intake';
import { Ledger } from './ledger';
import { Retention } from './retention';
import { TurnLoop } from './turn-loop';
import { Worker } from './worker';

@Module({
  imports: [AgentsModule, StoreModule, QueueModule],
  providers: [Conversations, Elsewhere, Intake, Ledger, Follower, TurnLoop, Worker, Retention],
  exports: [
    Conversations,
    Intake,
    TurnLoop,
    Follower,
    Worker,
    Retention,
    QueueModule,
    AgentsModule,
    StoreModule,
  ],
})
export class ConversationsModule {}
