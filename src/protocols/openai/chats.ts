import { Injectable } from '@nestjs/common';
import { Catalogue } from '../../agents/catalogue';
import { Refusal } from '../../common/errors';
import { BatonConfig } from '../../config/baton-config';
import { knownAgent } from '../../conversations/agent-access';
import { ConversationReader } from '../../conversations/conversation-reader';
import type { Accepted } from '../../conversations/requests';
import { questionOf } from '../../conversations/threads/text-approval';
import { Threads, ThreadTaken } from '../../conversations/threads/threads';
import type { Conversation } from '../../domain/conversation';
import type { NewEvent } from '../../domain/event';
import { unlessDeleted } from '../../domain/failures';
import { ChatFinder, type Found, type Match } from './chat-finder';
import { type CompletionRequest, hashAfter, hashOf } from './completion-request';
import {
  isSameRequest,
  LAST_REQUEST,
  type LastRequest,
  replacedBy,
  takenAgain,
  type TakenRequest,
} from './last-request';
import type { WholeReply } from './reply-texts';

const MOST_TRIES = 20;
const MOST_REPLIES = 8;

/** Another request has come first, so this one's conversation is looked for again. */
class Overtaken extends Error {}

/** Takes each request into its conversation once, and notes how far its reply has come. */
@Injectable()
export class Chats {
  constructor(
    private readonly threads: Threads,
    private readonly finder: ChatFinder,
    private readonly reader: ConversationReader,
    private readonly catalogue: Catalogue,
    private readonly config: BatonConfig,
  ) {}

  async take(request: CompletionRequest): Promise<TakenRequest> {
    for (let tries = 0; tries < MOST_TRIES; tries++) {
      try {
        return await this.takeAs(await this.finder.find(request), request);
      } catch (error) {
        if (!(error instanceof Overtaken || error instanceof ThreadTaken)) throw error;
      }
    }
    throw new Refusal(
      'busy',
      'Too many requests have this history at once. Tell them apart with Baton-Thread.',
    );
  }

  /** Before the client has the end of the reply, since it may answer at once. `got` is the text that it gets. */
  async answered(
    { accepted }: TakenRequest,
    request: CompletionRequest,
    { failure, view }: WholeReply,
    got: string,
  ): Promise<void> {
    const isEmpty = !got.trim();
    const hashes = [hashAfter(request, got), isEmpty ? hashAfter(request) : undefined].flatMap(
      (hash) => hash ?? [],
    );
    const replies = view.status === 'ended' || (failure && isEmpty) ? [] : hashes;
    await this.update(accepted.conversation, { identity: request.identity, turn: accepted.turn }, (last) => ({
      ...last,
      replies: [...new Set([...last.replies, ...replies])].slice(-MOST_REPLIES),
      state: last.state === 'delivered' ? 'delivered' : 'sending',
      answeredAt: Date.now(),
      hasFailed: failure !== undefined,
    }));
  }

  /** From now on the same request is a regeneration, unless it says otherwise. */
  async delivered({ accepted }: TakenRequest, { identity }: CompletionRequest): Promise<void> {
    await this.update(accepted.conversation, { identity, turn: accepted.turn }, (last) => ({
      ...last,
      state: 'delivered',
    }));
  }

  private async takeAs(match: Match | undefined, request: CompletionRequest): Promise<TakenRequest> {
    if (!match) return this.begin(request);
    const { conversation, last } = match;
    knownAgent(this.catalogue, request.options.principal, request.model);
    if (match.is === 'retry') return takenAgain(conversation, last);
    if (match.is !== 'next') {
      await this.letGo(match);
      throw new Overtaken();
    }
    if (conversation.status !== 'ended') return this.goOn(match, request);
    const taken = await this.begin(request, { id: conversation.id, heardTurn: match.heardTurn });
    await this.letGo(match);
    return taken;
  }

  private async begin(request: CompletionRequest, ended?: LastRequest['ended']): Promise<TakenRequest> {
    const { model: agent, text, identity, options } = request;
    const history = request.history
      .filter((said) => said.text.trim())
      .slice(-this.config.limits.history_messages)
      .map((said): NewEvent => ({ body: { type: 'message', ...said } }));
    const alongside = (blank: Conversation) => replacedBy(blank, { ...opened(request, blank, 0), ended });
    return takenOf(
      await this.threads.begin({ agent, history }, { text, identity, alongside }, options),
      request,
    );
  }

  private async goOn(
    { conversation: seen, last, heardTurn }: Found & { heardTurn: number },
    request: CompletionRequest,
  ): Promise<TakenRequest> {
    const { identity, options } = request;
    const isUnchanged = (now: Conversation) =>
      now.status !== 'ended' &&
      isSameRequest(LAST_REQUEST.of(now), last) &&
      now.approval?.approval_id === seen.approval?.approval_id;
    const alongside = (now: Conversation) => {
      if (!isUnchanged(now)) throw new Overtaken();
      const ended = heardTurn === 0 ? last.ended : undefined;
      return replacedBy(now, { ...opened(request, now, heardTurn), ended });
    };
    // Nobody decides on a question that they were not shown.
    const shown = request.history.at(-1);
    const isBlind =
      seen.approval && !(shown?.role === 'assistant' && shown.text.includes(questionOf(seen.approval)));
    const text = isBlind ? '' : request.text;
    const accepted = await this.threads
      .goOn(seen, { text, identity, alongside }, options)
      .catch(async (error: unknown) => {
        if (!(error instanceof Refusal) || error.status !== 409) throw error;
        // It may be a twin that has made it busy, or it has ended meanwhile.
        throw isUnchanged(await this.reader.get(seen.id, options.principal)) ? error : new Overtaken();
      });
    if (!accepted.discarded) return takenOf(accepted, request);

    // The text has decided nothing and is not stored, but the client's chat has grown by it.
    const conversation = await this.threads.keep(seen.id, (now) => {
      if (!isUnchanged(now)) throw new Overtaken();
      return replacedBy(now, { ...opened(request, now, heardTurn), turn: now.turn, onlyAsks: true });
    });
    return takenOf({ ...accepted, conversation, turn: conversation.turn, after: conversation.seq }, request);
  }

  /** No request finds it after this. */
  private letGo({ conversation, last }: Found): Promise<void> {
    return this.update(conversation, last, (now) => ({
      ...now,
      replies: [],
      state: 'delivered',
      answeredAt: undefined,
      hasFailed: false,
    }));
  }

  /** Unless the chat has gone on meanwhile. */
  private async update(
    { id }: Conversation,
    which: Pick<LastRequest, 'identity' | 'turn'>,
    change: (last: LastRequest) => LastRequest,
  ): Promise<void> {
    await this.threads
      .keep(id, (now) => {
        const last = LAST_REQUEST.of(now);
        return isSameRequest(last, which) ? replacedBy(now, change(last)) : {};
      })
      .catch(unlessDeleted);
  }
}

function opened(request: CompletionRequest, { turn, seq }: Conversation, heardTurn: number): LastRequest {
  return {
    identity: request.identity,
    before: hashOf(request, request.history),
    asked: hashAfter(request),
    replies: [],
    turn: turn + 1,
    after: seq,
    heardTurn,
    state: 'open',
  };
}

/** A repeat under an idempotency key may be of a request that is no longer the last. */
function takenOf(accepted: Accepted, { identity }: CompletionRequest): TakenRequest {
  const last = LAST_REQUEST.of(accepted.conversation);
  return { accepted, last: isSameRequest(last, { identity, turn: accepted.turn }) ? last : undefined };
}
