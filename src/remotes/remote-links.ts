import { Injectable, type OnModuleInit } from '@nestjs/common';
import type { Agent, Scope } from '../agents/agent';
import { Catalogue } from '../agents/catalogue';
import { OutgoingHttp } from '../common/outgoing-http';
import { HttpPeer } from '../transfer/http-peer';
import { TransferHost } from '../transfer/peer';
import { GenieRelay } from './genie-relay';

/** Serves the sessions that a transfer invoker reached outside the conversation. They have no agent file. */
@Injectable()
export class RemoteLinks implements OnModuleInit {
  constructor(
    private readonly catalogue: Catalogue,
    private readonly http: OutgoingHttp,
    private readonly host: TransferHost,
  ) {}

  onModuleInit(): void {
    this.catalogue.linker = (key, url) => this.agentAt(key, url);
  }

  private agentAt(key: string, url: string | null): Agent {
    const peerFor = ({ conversation, session }: Scope) =>
      url === null
        ? this.host.localPeer({
            conversationId: conversation.id,
            sessionId: session.id,
            agent: key,
            user: session.user,
          })
        : new HttpPeer(this.http, url, this.host.maxBytes);
    const behaviour = new GenieRelay(key, peerFor);
    return {
      key,
      name: key,
      description: '',
      kind: 'remote',
      handoffs: undefined,
      targets: new Set(),
      behaviour,
    };
  }
}
