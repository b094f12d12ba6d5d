import { Module } from '@nestjs/common';
import { TerminusModule } from '@nestjs/terminus';
import { ConversationsModule } from '../conversations/conversations.module';
import { AgentsController } from './agents/agents.controller';
import { ConversationReader } from './conversations/conversation-reader';
import { ConversationsController } from './conversations/conversations.controller';
import { TurnResponder } from './conversations/turn-responder';
import { HealthController } from './health/health.controller';
import { EventStreams } from './http/event-streams';
import { RefusalFilter } from './http/refusal.filter';
import { SessionController } from './session/session.controller';
import { SessionService } from './session/session.service';

@Module({
  imports: [ConversationsModule, TerminusModule],
  controllers: [ConversationsController, AgentsController, SessionController, HealthController],
  providers: [ConversationReader, TurnResponder, SessionService, EventStreams, RefusalFilter],
  exports: [EventStreams],
})
export class ApiModule {}
