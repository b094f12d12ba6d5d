import { Module } from '@nestjs/common';
import { BatonModule } from 'baton-agents';
import { join } from 'node:path';
import { CrmClient } from './crm.client';
import { CrmInvoker } from './crm.invoker';

@Module({
  imports: [BatonModule.forRoot({ configDir: join(__dirname, '..', 'config') })],
  providers: [CrmClient, CrmInvoker],
})
export class AppModule {}
