import type { OnModuleInit } from '@nestjs/common';
import type { Agent, Behaviour, Scope } from '../agents/agent';
import { type AgentCompiler, AgentKind, type Workshop } from '../agents/agent-kind';
import { Catalogue } from '../agents/catalogue';
import { OutgoingHttp } from '../common/outgoing-http';
import { BatonConfig } from '../config/baton-config';
import type { Place } from '../config/problems';
import { check } from '../config/schema';
import { Store } from '../store/store';
import { HttpPeer } from '../transfer/http-peer';
import { TransferHost } from '../transfer/peer';
import { PeerServer } from '../transfer/peer-server';
import { DEFAULT_TIMEOUT_SECONDS } from '../transfer/transfer-calls';
import { BatonClient } from './baton-client';
import { BatonRelay } from './baton-relay';
import { BlockFollower } from './block-follower';
import { GenieRelay } from './genie-relay';
import { remoteSchema } from './remote-definition';

@AgentKind('remote')
export class RemoteCompiler implements AgentCompiler, OnModuleInit {
  constructor(
    private readonly catalogue: Catalogue,
    private readonly store: Store,
    private readonly http: OutgoingHttp,
    private readonly host: TransferHost,
    private readonly config: BatonConfig,
  ) {}

  onModuleInit(): void {
    this.catalogue.linker = (key, url) => this.withoutFile(key, url);
  }

  compile(definition: unknown, place: Place, workshop: Workshop): Behaviour | undefined {
    const written = check(remoteSchema, definition, place);
    if (!written) return undefined;
    const {
      protocol,
      url,
      token,
      share_context: shared,
      timeout_seconds,
      model_key: key = workshop.agent.key,
    } = written;
    workshop.server(url);
    const server = new PeerServer(this.http, url, this.host.maxBytes, token);
    if (protocol === 'baton') {
      return new BatonRelay(
        new BatonClient(server),
        { key, shared, timeout_seconds },
        this.catalogue,
        this.config.limits,
      );
    }
    if (shared.length > 0)
      place.at('share_context').report("needs protocol: baton; Genie Flow's API has no context");
    const blocks = new BlockFollower(server.base, this.catalogue, this.store);
    return new GenieRelay({ key, url: server.base, timeout_seconds }, () => new HttpPeer(server), blocks);
  }

  /** For a session that a transfer invoker, or a peer's block, has reached outside the conversation. */
  private withoutFile(key: string, url: string | null): Agent {
    const peerFor = ({ conversation, session }: Scope) =>
      url === null
        ? this.host.localPeer({
            conversationId: conversation.id,
            sessionId: session.id,
            agent: key,
            user: session.user,
          })
        : new HttpPeer(new PeerServer(this.http, url, this.host.maxBytes));
    const blocks = new BlockFollower(url, this.catalogue, this.store);
    const behaviour = new GenieRelay({ key, url, timeout_seconds: DEFAULT_TIMEOUT_SECONDS }, peerFor, blocks);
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
