import { Injectable } from '@nestjs/common';
import { Catalogue } from '../../agents/catalogue';
import { isOutage, Refusal, TurnError } from '../../common/errors';
import { BatonConfig } from '../../config/baton-config';
import { ConversationReader, type Located } from '../../conversations/conversation-reader';
import { FrontDoor } from '../../conversations/front-door';
import type { Accepted, RequestOptions } from '../../conversations/requests';
import { ServiceState } from '../../conversations/service-state';
import { isGivenUp, transferLimit } from '../../domain/failures';
import { POLL } from '../../domain/input';
import { ANYONE } from '../../domain/principal';
import type { PeerCall, Sender } from '../../kinds/remote/peer-server';
import type { AIResponse } from './ai-response.dto';
import { FOLLOWS_BLOCKS } from './follows-blocks';
import { type CallingSession, type GeniePeer, type SessionAddress, TransferHost } from './genie-peer';
import { OwnAddresses } from './own-addresses';
import { SessionDialogue } from './session-dialogue';
import { Sessions } from './sessions';

/** Lets the transfer invokers reach this service's own agents, without HTTP. */
@Injectable()
export class LocalHost extends TransferHost {
  constructor(
    private readonly door: FrontDoor,
    private readonly reader: ConversationReader,
    private readonly sessions: Sessions,
    private readonly catalogue: Catalogue,
    private readonly state: ServiceState,
    private readonly config: BatonConfig,
    private readonly dialogue: SessionDialogue,
    private readonly ownAddresses: OwnAddresses,
  ) {
    super();
  }

  get maxBytes(): number {
    return this.config.limits.response_bytes;
  }

  get origins(): ReadonlySet<string> {
    return this.catalogue.contents.origins;
  }

  isOwn(url: string): boolean {
    return this.ownAddresses.has(url);
  }

  unlessOwn(http: Sender): Sender {
    return this.ownAddresses.watching(http);
  }

  async isAuthenticated(conversationId: string): Promise<boolean> {
    return (await this.reader.get(conversationId, ANYONE)).authenticated;
  }

  localPeer(from: CallingSession | undefined): GeniePeer {
    if (!from) this.state.assertStarted();
    return {
      start: (key, opening, call) => asTurn(this.start(from, key, opening, call)),
      send: (address, event, text, call) => asTurn(this.send(from, address, event, text, call)),
      dialogue: async (address, call) => {
        const target = await this.reach(from, address, (await this.actingFor(from, call)).options);
        return {
          elements: await this.dialogue.of(target),
          nextActions: this.sessions.nextActions(target),
        };
      },
    };
  }

  private async start(
    from: CallingSession | undefined,
    agent: string,
    opening: Parameters<GeniePeer['start']>[1],
    call: PeerCall,
  ) {
    if ((call.hops ?? 0) > this.config.limits.transfers_per_turn) throw transferLimit(this.config.limits);
    const { options, context } = await this.actingFor(from, call);
    const parent = from && { id: from.conversationId, agent: from.agent };
    const parts = from ? undefined : FOLLOWS_BLOCKS.holding(true);
    const accepted = await this.door.start({ agent, ...opening, context, parent, parts }, options);
    try {
      return await this.outcome(accepted, call);
    } finally {
      // Nobody else has been told of the conversation, so nobody else could stop it.
      if (isGivenUp(call.signal)) await this.door.cancel(accepted.conversation.id, { principal: ANYONE });
    }
  }

  private async send(
    from: CallingSession | undefined,
    address: SessionAddress,
    event: string,
    text: string,
    call: PeerCall,
  ) {
    if (address.sessionId === from?.sessionId)
      throw new TurnError('peer_refused', 'A session cannot send an event to itself.');
    const { options } = await this.actingFor(from, call);
    for (;;) {
      const target = await this.reach(from, address, options);
      if (event === POLL) return this.outcome({ ...target, session: target.session.id }, call);
      try {
        return await this.outcome(await this.door.sendToSession(target, { event, text }, options), call);
      } catch (error) {
        if (!(error instanceof Refusal && error.code === 'busy')) throw error;
      }
      await this.sessions.atRest(address.sessionId, target.conversation, call.signal);
      call.signal.throwIfAborted();
    }
  }

  /** Without access control every owner is the same, so there the users' emails tell them apart. */
  private async reach(
    from: CallingSession | undefined,
    { key, sessionId }: SessionAddress,
    options: RequestOptions,
  ): Promise<Located> {
    const target = await this.sessions.locate(key, sessionId, options.principal);
    if (!from) return target;
    const { session, conversation } = target;
    const related = [conversation.id, conversation.parent].includes(from.conversationId);
    const emails = [session.user?.email, from.user?.email];
    if (related || emails.includes(undefined) || emails[0] === emails[1]) return target;
    throw new TurnError('peer_refused', 'The session belongs to another user.');
  }

  private async actingFor(from: CallingSession | undefined, { signal, ...call }: PeerCall) {
    if (!from) return { options: { ...call, principal: ANYONE } };
    const { owner, authenticated, context } = await this.reader.get(from.conversationId, ANYONE);
    const principal = {
      role: 'service' as const,
      owner,
      reachesAll: false,
      ...(authenticated && { user: from.user }),
    };
    return { options: { ...call, principal }, context };
  }

  private async outcome(
    { session, conversation }: Pick<Accepted, 'session' | 'conversation'>,
    { signal }: PeerCall,
  ): Promise<AIResponse> {
    await this.sessions.atRest(session, conversation, signal);
    signal.throwIfAborted();
    return this.sessions.current(session);
  }
}

/** What would be an HTTP refusal fails the calling step. */
function asTurn<Result>(call: Promise<Result>): Promise<Result> {
  return call.catch((error: unknown) => {
    if (!(error instanceof Refusal) || isOutage(error)) throw error;
    throw new TurnError(error.code === 'transfer_limit' ? error.code : 'peer_refused', error.message);
  });
}
