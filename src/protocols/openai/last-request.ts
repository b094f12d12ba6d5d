import { digest } from '../../common/ids';
import type { Accepted } from '../../conversations/requests';
import type { Conversation } from '../../domain/conversation';
import type { Link } from '../../domain/link';
import { Part } from '../../domain/part';

/** What a conversation keeps of its client's last request. All of its links follow from this. */
export interface LastRequest {
  identity: string;
  /** The hashes of the chat without and with the request's message. */
  before?: string;
  asked?: string;
  /** The hashes of the chat with the reply. Twin requests may have got different texts. */
  replies: string[];
  /** Where its turn is in the log. */
  turn: number;
  after: number;
  /** The last turn that the client had had by then. */
  heardTurn: number;
  /** It has begun no turn, and only got the question of an approval. */
  onlyAsks?: boolean;
  /** The conversation that the chat was in until that ended, and whose last words come first. */
  ended?: { id: string; heardTurn: number };
  /** It is `sending` from just before the end of the reply is written until that has left. */
  state: 'open' | 'sending' | 'delivered';
  answeredAt?: number;
  hasFailed?: boolean;
}

export const LAST_REQUEST = new Part<LastRequest>('openaiRequest');

/** Only one conversation can have the first of these, which is what makes twins share a turn. */
export const undeliveredLink = (identity: string) => digest('undelivered', identity);
export const deliveredLink = (identity: string) => digest('delivered', identity);
/** For a chat that lacks its last reply, or has only the start of it. */
export const unfinishedLink = (hash: string) => digest('unfinished', hash);

export function linksOf({ identity, before, asked, replies, state, hasFailed }: LastRequest): Link[] {
  const isDelivered = state === 'delivered';
  // After a failure, a client may keep the message that failed, or drop it.
  const unfinished = hasFailed ? [asked, before] : isDelivered ? [] : [asked];
  const shared = [...replies, ...unfinished.flatMap((hash) => (hash ? unfinishedLink(hash) : []))];
  return [
    isDelivered ? { key: deliveredLink(identity), isShared: true } : { key: undeliveredLink(identity) },
    ...shared.map((key) => ({ key, isShared: true })),
  ];
}

/** What to commit so that `next` is the conversation's last request. */
export function replacedBy(conversation: Conversation, next: LastRequest) {
  const last = LAST_REQUEST.of(conversation);
  const removed = last ? linksOf(last).map(({ key }) => key) : [];
  return { parts: LAST_REQUEST.holding(next), links: { added: linksOf(next), removed } };
}

export function isSameRequest(
  last: LastRequest | undefined,
  other: Pick<LastRequest, 'identity' | 'turn'>,
): last is LastRequest {
  return last?.identity === other.identity && last.turn === other.turn;
}

/** A committed request, with as much as is still known of it. */
export interface TakenRequest {
  accepted: Accepted;
  last?: LastRequest;
}

export function takenAgain(conversation: Conversation, last: LastRequest): TakenRequest {
  return {
    accepted: { conversation, session: conversation.session, turn: last.turn, after: last.after },
    last,
  };
}
