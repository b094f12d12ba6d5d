import type { OnModuleInit } from '@nestjs/common';
import { type Agent, bareAgent } from '../../agents/agent';
import type { Behaviour, Scope } from '../../agents/behaviour';
import { Catalogue } from '../../agents/catalogue';
import { OutgoingHttp } from '../../common/outgoing-http';
import type { Place } from '../../config/problems';
import { configuredTargetOf } from '../../invokers/transfer-target';
import { baseUrlOf, PeerServer } from '../../kinds/remote/peer-server';
import { DEFAULT_TIMEOUT_SECONDS } from '../../kinds/remote/remote-definition';
import { type RelayFactory, type Remote, RemoteProtocol } from '../../kinds/remote/remote-protocol';
import { TransferHost } from './genie-peer';
import { GenieRelay } from './genie-relay';
import { HttpPeer } from './http-peer';
import { PeerBlocks } from './peer-blocks';

const TRANSFER_INVOKERS = ['StartGenieSessionInvoker', 'SendGenieEventInvoker'];

@RemoteProtocol('genie')
export class GenieRelays implements RelayFactory, OnModuleInit {
  constructor(
    private readonly catalogue: Catalogue,
    private readonly http: OutgoingHttp,
    private readonly host: TransferHost,
  ) {}

  onModuleInit(): void {
    this.catalogue.linker = (key, url) => this.withoutFile(key, url);
  }

  relayTo({ server, key, timeout_seconds, shared }: Remote, place: Place): Behaviour {
    if (shared.length > 0)
      place.at('share_context').report("needs protocol: baton; Genie Flow's API has no context");
    const blocks = new PeerBlocks(server.base, this.catalogue);
    return new GenieRelay({ key, url: server.base, timeout_seconds }, () => new HttpPeer(server), blocks);
  }

  /** That of the invoker which may have started the session, since no token is stored. */
  private tokenFor(key: string, url: string): string | undefined {
    const there = [...this.catalogue.contents.invokers.values()]
      .flatMap((invoker) =>
        invoker && TRANSFER_INVOKERS.includes(invoker.type) ? configuredTargetOf(invoker) : [],
      )
      .filter((target) => target.url && baseUrlOf(target.url) === url);
    const forKey = there.filter((target) => target.key === key);
    return [...forKey, ...there].find(({ token }) => token)?.token;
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
        : new HttpPeer(new PeerServer(this.http, url, this.host.maxBytes, this.tokenFor(key, url)));
    const blocks = new PeerBlocks(url, this.catalogue);
    const behaviour = new GenieRelay({ key, url, timeout_seconds: DEFAULT_TIMEOUT_SECONDS }, peerFor, blocks);
    return bareAgent(key, 'remote', behaviour);
  }
}
