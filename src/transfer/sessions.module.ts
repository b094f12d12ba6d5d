import { Global, Module } from '@nestjs/common';
import { ConversationsModule } from '../conversations/conversations.module';
import { LocalHost } from './local-host';
import { TransferHost } from './peer';
import { Sessions } from './sessions';

/** Global, because TransferModule takes a host if there is one but cannot import it. */
@Global()
@Module({
  imports: [ConversationsModule],
  providers: [Sessions, { provide: TransferHost, useClass: LocalHost }],
  exports: [Sessions, TransferHost],
})
export class SessionsModule {}
