import {
  type Behaviour,
  type Scope,
  type StoppedStep,
  unexpectedInput,
  type WorkScope,
} from '../../agents/behaviour';
import { type Json, toJson } from '../../common/json';
import type { Limits } from '../../config/settings';
import { AT_NEWS, type IdleNeeds } from '../../domain/conversation';
import type { NewEvent } from '../../domain/event';
import { type Input, type Opening, RESUME, USER_INPUT } from '../../domain/input';
import type { Outcome } from '../../domain/outcome';
import type { Release } from '../../domain/parcel';
import { completionMessagesOf } from '../../history/completion-messages';
import type { Summaries } from '../../history/summaries';
import { newestWithin } from '../../history/visible-history';
import { afterFailure, afterUnanswered, callFarSide } from '../../kinds/remote/far-side';
import { historyForPeer } from '../../kinds/remote/peer-history';
import type { Remote } from '../../kinds/remote/remote-protocol';
import { type BatonPeer, FarConversationGone, type FarTurn } from './baton-peer';
import { FarNews } from './far-news';
import { type FarHandle, releaseFarSide } from './far-releases';
import type { FarTurns } from './far-turns';
import type { Acceptance, FarInput } from './frames';
import type { Relay } from './relay-state';

/** Under the time for which a POST waits, so that its answer tells of a far side that stays away. */
const RECONNECT_SECONDS = 25;

type RelayScope = Scope<Relay>;

/** Stands in this conversation for one that another Baton holds. */
export class BatonRelay implements Behaviour<Relay> {
  private readonly news: FarNews;

  constructor(
    private readonly peer: BatonPeer,
    private readonly remote: Omit<Remote, 'server'>,
    private readonly turns: FarTurns,
    private readonly summaries: Summaries,
    private readonly limits: Limits,
  ) {
    this.news = new FarNews(peer);
  }

  nextActions(relay: Relay | null, parked: boolean): string[] {
    const own = relay?.nextActions ?? [USER_INPUT];
    return parked && own.length > 0 ? [RESUME] : own;
  }

  whileIdle({ unprompted }: Relay): IdleNeeds {
    return unprompted ? { wakeAt: AT_NEWS } : {};
  }

  async untilNews({ far }: Relay, signal: AbortSignal): Promise<void> {
    if (far) await this.news.until(far, signal);
  }

  async open({ from, seed, reason, history = 'all' }: Opening, scope: WorkScope): Promise<Json> {
    // With no sender there is no history, and a message that has come since is sent as one.
    const items =
      from === null
        ? []
        : await historyForPeer(scope, { seq: Infinity, filter: history }, this.summaries, this.limits);
    const body = {
      agent: this.remote.key,
      from,
      reason,
      seed_data: seed,
      user_info: scope.session.user,
      share_context: this.remote.shared,
      // A long history must not pass the far side's limit on bodies.
      messages: completionMessagesOf(
        newestWithin(items, this.limits.body_bytes / 2, (item) => Buffer.byteLength(JSON.stringify(item))),
      ),
    };
    return callFarSide(scope, this.remote, { name: 'open', repeatable: true, hops: scope.hops + 1 }, (call) =>
      this.peer.open(body, call),
    );
  }

  receive(input: Input, scope: RelayScope): Outcome<Relay> {
    const { outgoing, approvalId, ...relay } = scope.state ?? { nextActions: [USER_INPUT] };
    const send = (next: FarInput): Outcome<Relay> => ({
      then: 'continue',
      state: { ...relay, outgoing: next },
    });
    switch (input.type) {
      case 'start': {
        const { from, seed, reason, opened } = input;
        const place = opened
          ? { far: opened as Acceptance }
          : { opening: { from, seed, reason }, direct: true };
        return { then: 'continue', state: { ...relay, ...place, outgoing: { type: 'start' } } };
      }
      case 'event':
        return send({ type: 'message', event: input.event, text: input.text });
      case 'decision':
        return send({
          type: 'decision',
          approval_id: approvalId,
          approved: input.approved,
          text: input.note,
        });
      case 'return':
        return { then: 'reply', state: relay };
      case 'news':
        if (input.news === null)
          return { then: 'reply', state: { ...relay, unprompted: false, unsettled: false } };
        return this.turns.take(input.news as unknown as FarTurn, relay, scope);
      case 'failure': {
        const after = outgoing && relay.far ? afterUnanswered : afterFailure;
        return after(input, { ...relay, unsettled: true });
      }
      default:
        throw unexpectedInput(input);
    }
  }

  async work(scope: WorkScope<Relay>): Promise<Outcome<Relay>> {
    const { outgoing = { type: 'sync' }, opening, ...relay } = scope.state;
    if (!relay.far) {
      const far = (await this.open(opening as Opening, scope)) as Acceptance;
      return { then: 'continue', state: { ...relay, far, outgoing }, uncounted: true };
    }
    try {
      return this.turns.take(await this.exchange(relay.far, outgoing, scope), relay, scope);
    } catch (error) {
      const { type } = outgoing;
      if (
        !(error instanceof FarConversationGone) ||
        type !== 'message' ||
        scope.conversation.callers.length > 0
      )
        throw error;
      // Nobody else could answer, so the message begins a new one.
      const anew = { from: null, seed: null, reason: null };
      return {
        then: 'continue',
        state: { nextActions: [USER_INPUT], opening: anew, direct: true, outgoing },
      };
    }
  }

  /** Null says that there is no more to ask for. */
  async catchUp({ state }: RelayScope & { state: Relay }, signal: AbortSignal): Promise<Json | undefined> {
    const { far, unprompted, unsettled } = state;
    if (!far || !(unprompted || unsettled)) return undefined;
    try {
      const turn = await this.peer.turn(far, { type: 'sync' }, { signal });
      // The cancel is in this log already.
      const frames = turn.frames.filter(
        (frame) => !(unsettled && frame.type === 'error' && frame.code === 'cancelled'),
      );
      return turn.rest.after > far.after ? toJson({ ...turn, frames }) : undefined;
    } catch (error) {
      if (error instanceof FarConversationGone) return null;
      throw error;
    }
  }

  handleFor(how: Release, relay: Relay | null, stopped?: StoppedStep): Json | undefined {
    if (relay?.far) return how === 'leave' && relay.returned ? undefined : { ...relay.far };
    return stopped && stopped.failure.code !== 'peer_refused' ? { offer: stopped.keyOf('open') } : undefined;
  }

  release(how: Release, handle: Json, signal: AbortSignal): Promise<NewEvent[]> {
    return releaseFarSide(this.peer, how, handle as FarHandle, signal);
  }

  private exchange(far: Acceptance, outgoing: FarInput, scope: WorkScope<Relay>): Promise<FarTurn> {
    const input = { ...outgoing, context: this.turns.sharedPart(scope.context) };
    const hops = scope.hops + (scope.state.direct ? 1 : 0);
    const { reconnect_seconds = RECONNECT_SECONDS } = this.remote;
    return callFarSide(scope, this.remote, { name: 'turn', repeatable: true, hops }, (call) =>
      this.peer.turn(far, input, call, reconnect_seconds * 1000, (text, before) => {
        const last = before.findLast((frame) => frame.type === 'transfer');
        const speaker = last && this.turns.nameOf(last.to, scope);
        if (speaker !== null) scope.stream(text, speaker);
      }),
    );
  }
}
