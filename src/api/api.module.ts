import { Module } from '@nestjs/common';

import { ConversationsModule } from '../conversations/conversations.module';
import { DeskModule } from '../desk/desk.module';
import { RemotesModule } from '../remotes/remotes.module';
import { RoutinesModule } from '../routines/routines.module';
import { AgentsController } from './agents/agents.controller';
import { ConversationReader } from './conversations/conversation-reader';
import { ConversationsController } from './conversations/conversations.controller';
import { TurnResponder } from './conversations/turn-responder';
import { DeskReader } from './desk/desk-reader';
import { DeskController } from './desk/desk.controller';
import { HandoffsController } from './handoffs/handoffs.controller';

import { EventStreams } from './http/event-streams';
import { RefusalFilter } from './http/refusal.filter';
import { RecentRuns } from './runs/recent-runs';
import { RunsController } from './runs/runs.controller';
import { SessionController } from './session/session.controller';
import { SessionService } from './session/session.service';

@Module({
  imports: [ConversationsModule, RoutinesModule, RemotesModule, DeskModule],
  controllers: [
    ConversationsController,
    AgentsController,
    RunsController,
    DeskController,
    HandoffsController,
    SessionController,
  ],
  providers: [
    ConversationReader,
    DeskReader,
    TurnResponder,
    SessionService,
    RecentRuns,
    EventStreams,
    RefusalFilter,
  ],
  exports: [EventStreams],
})
export class ApiModule {}
