import { AGENT_KEY } from '../../agents/agent-key';
import type { Scope } from '../../agents/behaviour';
import type { Catalogue } from '../../agents/catalogue';
import { TurnError } from '../../common/errors';
import { type JsonObject, toJson } from '../../common/json';
import type { ReachedSession } from '../../invokers/invoker';
import { notAllowed } from '../../kinds/remote/far-side';
import { readBlock } from './block';
import { readResponse } from './http-peer';
import { findStandIn } from './stand-ins';

const malformed = (why: string) =>
  new TurnError('peer_malformed', `The peer's #TRANSFER# block cannot be read: ${why}`);

/** Decides where a peer's block may lead. A block names only a key: the address is always one of ours. */
export class PeerBlocks {
  constructor(
    private readonly url: string | null,
    private readonly catalogue: Catalogue,
  ) {}

  async namesOwnSession(text: string, scope: Scope): Promise<boolean> {
    return (
      (await scope.findSession(readBlock(text)?.sessionId ?? ''))?.conversation === scope.conversation.id
    );
  }

  /** Throws if the block may not be followed. */
  async follow(text: string, scope: Scope): Promise<ReachedSession> {
    const block = readBlock(text);
    if (!block) throw malformed('it needs new_session_details with a session_id');
    const { key = '', sessionId, details } = block;
    if (await this.namesOwnSession(text, scope)) {
      const reason = typeof details.response === 'string' ? details.response : null;
      return { sessionId, key, url: null, reason, response: {} };
    }
    const reached = {
      sessionId,
      key,
      reason: null,
      response: toJson(readResponse(details, malformed)) as JsonObject,
    };
    if (await findStandIn(sessionId, scope)) return { ...reached, url: this.url };
    if (scope.session.link && this.url !== null && AGENT_KEY.test(key)) return { ...reached, url: this.url };

    const allowed = (scope.agent.handoffs ?? []).flatMap(({ to }) => this.catalogue.find(to) ?? []);
    const addresses = allowed.flatMap(({ behaviour: { address } }) =>
      address?.key === key ? address.url : [],
    );
    const [url = null] = addresses.includes(this.url ?? '') ? [this.url] : addresses;
    if (url === null && !allowed.some((agent) => agent.key === key)) throw notAllowed(key);
    return { ...reached, url };
  }
}
