import { Injectable } from '@nestjs/common';
import { Follower } from '../../conversations/follower';
import { Threads } from '../../conversations/threads/threads';
import type { Conversation } from '../../domain/conversation';
import { unlessDeleted } from '../../domain/failures';
import { type CompletionRequest, hashOf } from './completion-request';
import {
  deliveredLink,
  LAST_REQUEST,
  type LastRequest,
  linksOf,
  takenAgain,
  undeliveredLink,
  unfinishedLink,
} from './last-request';
import { ReplyTexts } from './reply-texts';

/** OpenAI's clients wait ten minutes for an answer before they try again. */
const RETRY_MS = 15 * 60_000;
/** For another request to note that its reply has left. If it does not, its process has died or its client has gone. */
const PATIENCE = { looks: 40, ms: 50 };

export interface Found {
  conversation: Conversation;
  last: LastRequest;
}

/**
 * What a request is to a conversation: a `retry` of its last one, or the `next`. The match is `stale`
 * if the same first message was given up there so long ago that this is no retry of it.
 */
export type Match = Found & ({ is: 'retry' | 'stale' } | { is: 'next'; heardTurn: number });

const isRecent = (time = 0) => Date.now() - time < RETRY_MS;

/** Tells from its texts alone which conversation a request belongs to. It changes nothing. */
@Injectable()
export class ChatFinder {
  constructor(
    private readonly threads: Threads,
    private readonly follower: Follower,
    private readonly texts: ReplyTexts,
  ) {}

  async find(request: CompletionRequest): Promise<Match | undefined> {
    const match = (await this.asRepeat(request)) ?? (await this.asNext(request));
    if (match?.is !== 'next') return match;
    // A twin may have been taken in between the two searches.
    const isTwin = match.last.identity === request.identity && match.last.state !== 'delivered';
    return isTwin ? { ...match, is: 'retry' } : match;
  }

  private async asRepeat(request: CompletionRequest): Promise<Match | undefined> {
    const { identity, history, mayBeRepeat } = request;
    const open = await this.settled(undeliveredLink(identity), request);
    if (open) {
      const { status, updatedAt } = open.conversation;
      return {
        ...open,
        is: history.length > 0 || status === 'working' || isRecent(updatedAt) ? 'retry' : 'stale',
      };
    }
    if (!mayBeRepeat && history.length > 0) return undefined;
    const done = await this.linked(deliveredLink(identity), request);
    if (!done || !isRecent(done.last.answeredAt)) return undefined;
    if (mayBeRepeat) return { ...done, is: 'retry' };
    // A first message that has failed has no history by which it could be found.
    return done.last.hasFailed ? { ...done, is: 'next', heardTurn: done.last.heardTurn } : undefined;
  }

  private async asNext(request: CompletionRequest): Promise<Match | undefined> {
    const { history } = request;
    const hash = hashOf(request, history);
    if (!hash) return undefined;
    const whole = await this.linked(hash, request);
    if (whole) return { ...whole, is: 'next', heardTurn: whole.last.turn };
    const unanswered = await this.settled(unfinishedLink(hash), request);
    if (unanswered) return { ...unanswered, is: 'next', heardTurn: unanswered.last.heardTurn };

    // As after a chat UI's stop button.
    const reply = history.at(-1);
    const asked = reply?.role === 'assistant' && hashOf(request, history.slice(0, -1));
    const stopped = asked && (await this.settled(unfinishedLink(asked), request));
    const start = reply?.text.trim();
    if (!stopped || (start && !(await this.mayBeginWith(start, stopped, request)))) return undefined;
    return { ...stopped, is: 'next', heardTurn: start ? stopped.last.turn : stopped.last.heardTurn };
  }

  private async mayBeginWith(start: string, { conversation, last }: Found, { options }: CompletionRequest) {
    if (conversation.status === 'working') return true;
    const never = new AbortController().signal;
    const { text } = await this.texts.whole(takenAgain(conversation, last), options.principal, never);
    return text.trimStart().startsWith(start);
  }

  /** A client can be back before it is stored that it had the reply, which would make a regeneration a retry. */
  private async settled(key: string, request: CompletionRequest): Promise<Found | undefined> {
    for (let looks = 0; ; looks++) {
      const found = await this.linked(key, request);
      if (found?.last.state !== 'sending' || looks === PATIENCE.looks) return found;
      await this.follower.nextChange(found.conversation, PATIENCE.ms);
    }
  }

  private async linked(key: string, { options }: CompletionRequest): Promise<Found | undefined> {
    for (let lost: Conversation | undefined; ;) {
      const conversation = await this.threads.linked(key, options.principal).catch(unlessDeleted);
      const last = conversation && LAST_REQUEST.of(conversation);
      if (!last || (conversation.id === lost?.id && conversation.version === lost.version)) return undefined;
      if (linksOf(last).some((link) => link.key === key)) return { conversation, last };
      // It has lost the link between the two reads, and that of an identical chat may still have it.
      lost = conversation;
    }
  }
}
