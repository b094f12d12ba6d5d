import { Module } from '@nestjs/common';
import { DiscoveryModule } from '@nestjs/core';
import { OutgoingHttpModule } from '../common/outgoing-http';
import { HttpInvoker } from './http.invoker';
import { InvokerRegistry } from './invoker-registry';
import { VerbatimInvoker } from './verbatim.invoker';

@Module({
  imports: [DiscoveryModule, OutgoingHttpModule],
  providers: [InvokerRegistry, VerbatimInvoker, HttpInvoker],
  exports: [InvokerRegistry],
})
export class InvokersModule {}
