import { Module } from '@nestjs/common';
import { ConfigModule } from '@nestjs/config';
import { OutgoingHttpModule } from '../common/outgoing-http';
import { SendGenieEventInvoker } from './send-genie-event.invoker';
import { StartGenieSessionInvoker } from './start-genie-session.invoker';
import { TransferCalls } from './transfer-calls';
import { ConfigurableTransferModule } from './transfer-options';

/** The two transfer invokers. Imported alone, or with `register()`, they call Genie Flow agents over HTTP. */
@Module({
  imports: [ConfigModule, OutgoingHttpModule],
  providers: [TransferCalls, StartGenieSessionInvoker, SendGenieEventInvoker],
  exports: [StartGenieSessionInvoker, SendGenieEventInvoker],
})
export class TransferModule extends ConfigurableTransferModule {}
