import type { Behaviour } from '../../agents/behaviour';
import { Catalogue } from '../../agents/catalogue';
import { BatonConfig } from '../../config/baton-config';
import { Summaries } from '../../history/summaries';
import { type RelayFactory, type Remote, RemoteProtocol } from '../../kinds/remote/remote-protocol';
import { BatonPeer } from './baton-peer';
import { BatonRelay } from './baton-relay';
import { FarTurns } from './far-turns';

@RemoteProtocol('baton')
export class BatonRelays implements RelayFactory {
  constructor(
    private readonly catalogue: Catalogue,
    private readonly summaries: Summaries,
    private readonly config: BatonConfig,
  ) {}

  relayTo({ server, ...remote }: Remote): Behaviour {
    const turns = new FarTurns(remote, this.catalogue);
    return new BatonRelay(new BatonPeer(server), remote, turns, this.summaries, this.config.limits);
  }
}
