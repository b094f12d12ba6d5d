import { Global, Module } from '@nestjs/common';
import { ConversationsModule } from '../../conversations/conversations.module';
import { OutsideCallers } from '../../domain/outside-caller';
import { BatonRelays } from './baton-relays';
import { HandoffsController } from './handoffs.controller';
import { BatonCallers } from './incoming';
import { IncomingTransfers } from './incoming-transfers';
import { OutgoingFrames } from './outgoing-frames';

/** How one Baton transfers to another, on both sides. Global, since the engine uses its hook but cannot import it. */
@Global()
@Module({
  imports: [ConversationsModule],
  controllers: [HandoffsController],
  providers: [
    IncomingTransfers,
    OutgoingFrames,
    BatonRelays,
    { provide: OutsideCallers, useClass: BatonCallers },
  ],
  exports: [OutsideCallers],
})
export class BatonProtocolModule {}
