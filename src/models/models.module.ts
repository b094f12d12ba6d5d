import { Module } from '@nestjs/common';
import { DiscoveryModule } from '@nestjs/core';
import { OutgoingHttpModule } from '../common/outgoing-http';
import { ChatInvoker } from './chat.invoker';
import { Models } from './models';

@Module({
  imports: [DiscoveryModule, OutgoingHttpModule],
  providers: [Models, ChatInvoker],
  exports: [Models],
})
export class ModelsModule {}
