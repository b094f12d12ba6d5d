import { Logger } from '@nestjs/common';
import {
  type Behaviour,
  type Scope,
  type StoppedStep,
  unexpectedInput,
  type WorkScope,
} from '../../agents/behaviour';
import { isOutage, messageOf, TurnError } from '../../common/errors';
import { type Json, toJson } from '../../common/json';
import type { Conversation, IdleNeeds } from '../../domain/conversation';
import type { NewEvent } from '../../domain/event';
import { type Input, type Opening, POLL, USER_INPUT } from '../../domain/input';
import type { Outcome } from '../../domain/outcome';
import type { Release } from '../../domain/parcel';
import { afterFailure, callFarSide } from '../../kinds/remote/far-side';
import { type AIResponse, isWorking } from './ai-response.dto';
import { startsLikeBlock } from './block';
import { BlockTransfer } from './block-transfer';
import { FOLLOWS_BLOCKS } from './follows-blocks';
import { type GeniePeer, SessionGone, unlessStartFailed } from './genie-peer';
import { pollPause } from './http-peer';
import type { PeerBlocks } from './peer-blocks';
import { eventsOfPeer, gapEvent, PeerNews, type RelayScope, type Unheard } from './peer-news';
import { givenUp, type RelayState, stateAfter, UNANSWERED } from './relay-state';

type News = { gap: string } | Unheard;
type RelayOutcome = Outcome<RelayState>;
type RelayWork = WorkScope<RelayState>;

/** For so long a late answer is asked for. */
const LATE_MS = 3_600_000;
const GLANCE_MS = 1000;
/** What a session that has had all its time gets more, when the next message comes. */
const GRACE = { share: 0.25, seconds: 2 };

/** Stands in this conversation for a session on a server of the session API, and relays each message. */
export class GenieRelay implements Behaviour<RelayState> {
  readonly address?: { url: string; key: string };
  private readonly news: PeerNews;

  constructor(
    private readonly far: { key: string; url: string | null; timeout_seconds: number },
    private readonly peerFor: (scope: Scope) => GeniePeer,
    private readonly blocks: PeerBlocks,
  ) {
    if (far.url !== null) this.address = { url: far.url, key: far.key };
    this.news = new PeerNews(far.key, peerFor, blocks);
  }

  nextActions(relay: RelayState | null): string[] {
    return relay?.nextActions ?? [USER_INPUT];
  }

  whileIdle(relay: RelayState, conversation: Conversation): IdleNeeds {
    const mayTalk = FOLLOWS_BLOCKS.of(conversation) ?? relay.owes !== undefined;
    return { mayLag: mayTalk && relay.sessionId !== undefined };
  }

  foreignIdIn(opened: Json): string {
    return (opened as unknown as AIResponse).session_id;
  }

  async open({ seed }: Opening, scope: WorkScope): Promise<Json> {
    const { key } = this.far;
    const options = { name: 'open', repeatable: false, hops: scope.hops + 1 };
    const response = await callFarSide(scope, this.far, options, (call) =>
      this.peerFor(scope).start(key, { user: scope.session.user, seed }, call),
    );
    return toJson(unlessStartFailed(key, response));
  }

  async receive(input: Input, scope: Scope<RelayState>): Promise<RelayOutcome> {
    const { outgoing, ...relay } = scope.state ?? { nextActions: [USER_INPUT] };
    if (input.type === 'start') relay.seed = input.seed;
    if ('opened' in input && input.opened)
      return this.hearAnswer(input.opened as unknown as AIResponse, relay, scope);
    switch (input.type) {
      case 'start':
        return {
          then: 'continue',
          state: { ...relay, opening: { from: input.from, seed: input.seed, reason: input.reason } },
        };
      case 'event':
      case 'return':
        if (!relay.nextActions.includes(input.event)) return { then: 'reply', state: relay };
        return { then: 'continue', state: { ...relay, outgoing: { event: input.event, text: input.text } } };
      case 'news':
        return this.hearNews(input.news as unknown as News, relay, scope);
      case 'failure':
        return afterFailure(input, stateAfter(input.failure, relay, outgoing !== undefined, scope));
      default:
        throw unexpectedInput(input);
    }
  }

  async work(scope: RelayWork): Promise<RelayOutcome> {
    const { outgoing, opening, ...relay } = scope.state;
    try {
      if (!opening && !relay.owes) return await this.hearAnswer(await this.send(scope), relay, scope);
      return thenSend(
        outgoing,
        opening ? await this.openAndHear(opening, relay, scope) : await this.hearOwedAnswer(relay, scope),
      );
    } catch (error) {
      const isStuck = relay.owes === 'overdue' && (error as TurnError).code === 'peer_timeout';
      const isLost = !opening && (isStuck || error instanceof SessionGone);
      // A caller gets the user back instead.
      if (!isLost || scope.conversation.callers.length > 0) throw error;
      return this.replace(scope);
    }
  }

  async catchUp(scope: RelayScope, signal: AbortSignal): Promise<Json | undefined> {
    const { sessionId, owes, gapMarked } = scope.state;
    if (sessionId === undefined) return undefined;
    const isFollowed = FOLLOWS_BLOCKS.of(scope.conversation);
    try {
      // A read of the conversation waits for this, and a peer that owes an answer may well hang.
      const news = await this.news.unheard(scope, isFollowed ? signal : AbortSignal.timeout(GLANCE_MS));
      const isSettled = owes && !news.nextActions.includes(POLL);
      return news.said.length > 0 || news.block !== null || isSettled ? toJson(news) : undefined;
    } catch (error) {
      if (isOutage(error)) throw error;
      return gapMarked || !isFollowed ? undefined : { gap: messageOf(error) };
    }
  }

  /** The peer cannot be told of a cancel. But it can be asked for the answer that nobody waits for any more. */
  handleFor(how: Release, relay: RelayState | null, stopped?: StoppedStep): Json | undefined {
    const wasAsked = relay?.sessionId !== undefined && UNANSWERED.includes(stopped?.failure.code ?? '');
    return how === 'cancel' && wasAsked ? Date.now() + LATE_MS : undefined;
  }

  async release(
    _how: Release,
    until: Json,
    signal: AbortSignal,
    found?: Scope<RelayState>,
  ): Promise<NewEvent[]> {
    if (!found?.state?.owes || Date.now() > Number(until)) return [];
    const scope = found as RelayScope;
    try {
      const { said, nextActions } = await this.news.unheard(scope, signal);
      if (nextActions.includes(POLL)) throw new TurnError('peer_timeout', 'It is still working.');
      return eventsOfPeer(said, scope);
    } catch (error) {
      if (error instanceof SessionGone) return [];
      throw error;
    }
  }

  private async send(scope: RelayWork): Promise<AIResponse> {
    const { event, text } = scope.state.outgoing ?? { event: POLL, text: '' };
    try {
      return await this.ask(scope, event, text);
    } catch (error) {
      if ((error as TurnError).code !== 'interrupted' || !(await this.news.hasHeard(text, scope)))
        throw error;
      return this.ask(scope, POLL, text);
    }
  }

  private ask(scope: RelayWork, event: string, text: string): Promise<AIResponse> {
    const address = { key: this.far.key, sessionId: scope.state.sessionId ?? '' };
    return callFarSide(scope, this.far, { name: event, repeatable: event === POLL }, (call) =>
      this.peerFor(scope).send(address, event, text, call),
    );
  }

  private async openAndHear(opening: Opening, relay: RelayState, scope: RelayWork): Promise<RelayOutcome> {
    return this.hearAnswer((await this.open(opening, scope)) as unknown as AIResponse, relay, scope);
  }

  /** Takes in the answer that is owed. `read` stays, since the message that waits is in the log already. */
  private async hearOwedAnswer(relay: RelayState, scope: RelayWork): Promise<RelayOutcome> {
    const news = await this.lateAnswer(scope).catch((error: unknown): News => {
      const isUnreadable = error instanceof TurnError && !UNANSWERED.includes(error.code) && !isOutage(error);
      if (!isUnreadable || error instanceof SessionGone || scope.signal.aborted) throw error;
      return { gap: error.message };
    });
    const outcome = await this.hearNews(news, relay, scope);
    return { ...outcome, state: { ...outcome.state, read: relay.read, owes: undefined } };
  }

  private lateAnswer(scope: RelayWork): Promise<Unheard> {
    const { key, timeout_seconds: whole } = this.far;
    const timeout_seconds =
      scope.state.owes === 'overdue' ? Math.min(whole * GRACE.share, GRACE.seconds) : whole;
    return callFarSide(
      scope,
      { key, timeout_seconds },
      { name: POLL, repeatable: true },
      async ({ signal }) => {
        for (let attempt = 0; ; attempt++) {
          const news = await this.news.unheard(scope, signal);
          if (!news.nextActions.includes(POLL)) return news;
          await pollPause(attempt, signal);
        }
      },
    );
  }

  /** Only a server that opens a new session has shown that the fault lies with the old one. */
  private async replace(scope: RelayWork): Promise<RelayOutcome> {
    const { agent, conversation, state } = scope;
    // The log's last event is the message that waits.
    const { opening, ...fresh } = givenUp(state, conversation.seq - 1);
    const outcome = await this.openAndHear(opening, fresh, scope);
    const msg = "A peer's session is gone or never answers, so a new one has been opened";
    new Logger('Remote').warn({ msg, agent: agent.key, conversation_id: conversation.id });
    return thenSend(state.outgoing, outcome);
  }

  private async hearNews(news: News, relay: RelayState, scope: Scope<RelayState>): Promise<RelayOutcome> {
    const events = 'gap' in news ? [gapEvent(scope, news.gap)] : eventsOfPeer(news.said, scope);
    for (const { body, provenance } of events) scope.emit(body, undefined, provenance);
    if ('gap' in news) return { then: 'reply', state: { ...relay, gapMarked: true } };
    const { said, block, elements, nextActions } = news;
    const isWorking = nextActions.includes(POLL);
    const state = {
      sessionId: relay.sessionId,
      seed: relay.seed,
      owes: isWorking ? relay.owes : undefined,
      nextActions: nextActions.length === 0 || isWorking ? relay.nextActions : nextActions,
      read: { elements, seq: scope.conversation.seq + events.length },
    };
    if (block !== null) return this.follow(block, state, scope);
    const hasEnded = relay.owes && nextActions.length === 0;
    return hasEnded
      ? { then: 'end', state: { ...state, nextActions }, result: said.at(-1)?.actor_text ?? '' }
      : { then: 'reply', state };
  }

  private async hearAnswer(
    answer: AIResponse,
    before: RelayState,
    scope: Scope<RelayState>,
  ): Promise<RelayOutcome> {
    const { session_id: sessionId, next_actions: nextActions, error, response } = answer;
    const { seed, read, gapMarked } = before;
    const state = { sessionId, seed, read, gapMarked, nextActions };
    if (isWorking(answer)) return { then: 'continue', state: { ...state, nextActions: before.nextActions } };
    if (error) {
      const failure = { code: 'peer_failed', message: `"${this.far.key}" failed: ${error}` };
      return nextActions.length > 0
        ? { then: 'reply', state, error: failure }
        : afterFailure({ failure, final: false }, state);
    }
    const text = response ?? '';
    if (startsLikeBlock(text)) return this.follow(text, state, scope);
    if (text) scope.say(text);
    return nextActions.length > 0 ? { then: 'reply', state } : { then: 'end', state, result: text };
  }

  private async follow(block: string, state: RelayState, scope: Scope<RelayState>): Promise<RelayOutcome> {
    try {
      const transfer = new BlockTransfer(await this.blocks.follow(block, scope));
      return { then: 'transfer', state: { ...state, hasHandedOver: true }, transfer };
    } catch (error) {
      if (!(error instanceof TurnError)) throw error;
      const failure = { code: error.code, message: error.message };
      return afterFailure(
        { failure, final: false },
        stateAfter(failure, { ...state, hasHandedOver: true }, false, scope),
      );
    }
  }
}

/** The message that has waited for an outcome goes to the peer now. */
function thenSend(outgoing: RelayState['outgoing'], outcome: RelayOutcome): RelayOutcome {
  return outgoing && outcome.then === 'reply'
    ? { then: 'continue', state: { ...outcome.state, outgoing } }
    : outcome;
}
