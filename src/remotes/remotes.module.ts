import { Module } from '@nestjs/common';
import { OutgoingHttpModule } from '../common/outgoing-http';
import { ConversationsModule } from '../conversations/conversations.module';
import { Handovers } from './handovers';
import { RemoteCompiler } from './remote-compiler';

@Module({
  imports: [ConversationsModule, OutgoingHttpModule],
  providers: [RemoteCompiler, Handovers],
  exports: [Handovers],
})
export class RemotesModule {}
