import { Module } from '@nestjs/common';
import { AgentsModule } from '../agents/agents.module';
import { OutgoingHttpModule } from '../common/outgoing-http';
import { RemoteLinks } from './remote-links';

@Module({ imports: [AgentsModule, OutgoingHttpModule], providers: [RemoteLinks] })
export class RemotesModule {}
