import { Injectable } from '@nestjs/common';
import { LARGE_BYTES } from '../common/byte-budget';
import { isOutage } from '../common/errors';
import { jsonSize } from '../common/json-size';
import { type Conversation, type ConversationView, viewOf } from '../domain/conversation';
import type { ConversationEvent, LogEntry } from '../domain/event';
import { conversationNotFound } from '../domain/failures';
import { QUEUED } from '../domain/queued';
import { NO_USAGE, type Usage } from '../domain/usage';
import { Engine } from '../engine/engine';
import type { DeltaNotice, Notice } from '../store/notices';
import type { Accepted } from './requests';
import { TextInOrder } from './text-in-order';

export type Update = { entry: LogEntry } | DeltaNotice | { conversation: Conversation };
export type Turn = ConversationView & { events: ConversationEvent[]; usage?: Usage };

const PAGE = 100;
/** Past this, a slow reader's notices are dropped, and it catches up from the log. */
const LONGEST_BACKLOG = 1000;
const BACKLOG_BYTES = 256 * 1024;
/** A turn that has given more is answered as one that takes too long, and the client reads on in the log. */
const TURN_BYTES = 32 * 1024 * 1024;

/** Whether the accepted input's turn is over, as of `latest`, or cannot begin until an approval is decided. */
export function isOver({ turn }: Accepted, latest: Conversation): boolean {
  if (latest.turn > turn) return true;
  return latest.jobs.length === 0 && (latest.turn === turn || QUEUED.of(latest) !== undefined);
}

/** `entries` are the turn's, and `latest` is the conversation after them. */
export function turnOf(accepted: Accepted, latest: Conversation, entries: LogEntry[]): Turn {
  const usage = latest.turn === accepted.turn ? latest.turnUsage : entries.at(-1)?.usage;
  return {
    ...(accepted.outcome ?? viewOf(latest)),
    events: entries.map(({ event }) => event),
    usage: usage ?? NO_USAGE,
  };
}

/** Reads a conversation as it happens. The log is the source; notices only say when to look. */
@Injectable()
export class Follower {
  constructor(private readonly engine: Engine) {}

  /** Settles once the conversation has changed since that version, or after `ms`. */
  nextChange(conversation: Conversation, ms: number): Promise<void> {
    return this.engine.notices.nextChange(conversation, ms);
  }

  /**
   * Each event after `after`, once and in order, until `signal` aborts or the conversation is deleted.
   * In mid-message it begins with the text so far, unless `textSoFar` is false. `known` is the version that the reader has just committed, and has had no text since.
   */
  async *follow(
    id: string,
    after: number,
    signal: AbortSignal,
    { textSoFar = true, known }: { textSoFar?: boolean; known?: Conversation } = {},
  ): AsyncGenerator<Update> {
    const { store, notices } = this.engine;
    // In the same tick as the listening begins, so that no delta is missed or comes twice.
    const missed = textSoFar ? notices.streamedSoFar(id) : [];
    let backlog: Notice[] = known && notices.isNewest(known) ? missed : [{ kind: 'changed' }, ...missed];
    const text = new TextInOrder(known ? undefined : missed[0]?.after);
    let backlogBytes = 0;
    let wake: (() => void) | undefined;
    const stopListening = notices.listen(id, (notice) => {
      // A reader that waits takes it at once.
      if (!wake) backlogBytes += jsonSize(notice, BACKLOG_BYTES);
      if (backlog.push(notice) > LONGEST_BACKLOG || backlogBytes > BACKLOG_BYTES)
        [backlog, backlogBytes] = [[{ kind: 'changed' }], 0];
      wake?.();
    });
    const onAbort = () => wake?.();
    signal.addEventListener('abort', onAbort);
    try {
      while (!signal.aborted) {
        const notice = backlog.shift();
        if (!notice) {
          await new Promise<void>((resolve) => (wake = resolve));
          [wake, backlogBytes] = [undefined, 0];
          continue;
        }
        const changed = notice.kind === 'changed';
        const conversation = changed ? (notice.conversation ?? (await store.conversation(id))) : undefined;
        // If it has changed again since, a later notice tells of that, after the deltas that came between.
        const overtaken =
          changed && conversation && notice.at && notice.at.version < conversation.version
            ? notice.at
            : undefined;
        const upTo = changed ? (overtaken ?? conversation)?.seq : notice.after;
        if (upTo === undefined) return;
        while (after < upTo) {
          const carried =
            changed && notice.entries?.[0]?.event.seq === after + 1 ? notice.entries : undefined;
          const entries =
            carried ?? (await store.logPart(id, { after, upTo, limit: PAGE, bytes: LARGE_BYTES })).entries;
          if (entries.length === 0) return;
          for (const entry of entries) yield { entry };
          after += entries.length;
        }
        if (conversation && !overtaken) yield { conversation };
        // A delta that comes after the message that it is part of would show its text twice.
        else if (!changed && notice.after === after) yield* text.take(notice);
      }
    } finally {
      stopListening();
      signal.removeEventListener('abort', onAbort);
    }
  }

  /** The updates of one turn. The last is the conversation at rest, unless `signal` aborts first. */
  async *turn(accepted: Accepted, signal: AbortSignal, resumeAfter = 0): AsyncGenerator<Update> {
    const { conversation, turn, entries } = accepted;

    if (entries) {
      for (const entry of entries) yield { entry };
      yield { conversation };
      if (isOver(accepted, conversation)) return;
    }
    const after = entries ? conversation.seq : Math.max(accepted.after, resumeAfter);
    // The turn before that of a queued message is not its own.
    let hasBegun = conversation.turn >= turn;
    for await (const update of this.follow(conversation.id, after, signal, {
      known: entries && conversation,
    })) {
      if ('entry' in update) hasBegun = update.entry.turn >= turn;
      if (!hasBegun && !('conversation' in update)) continue;
      if ('entry' in update && update.entry.turn > turn) {
        const latest = await this.engine.store.conversation(conversation.id);
        if (!latest) break;
        yield { conversation: latest };
        return;
      }
      yield update;
      if ('conversation' in update && isOver(accepted, update.conversation)) return;
    }
    if (!signal.aborted) throw conversationNotFound();
  }

  /** The turn once it is over, or as far as it has come after `ms` or when `signal` aborts. */
  async wait(accepted: Accepted, ms: number, signal?: AbortSignal) {
    const controller = new AbortController();
    const giveUp = () => controller.abort();
    const timer = ms > 0 ? setTimeout(giveUp, ms) : undefined;
    signal?.addEventListener('abort', giveUp);
    if (signal?.aborted) giveUp();
    const entries: LogEntry[] = [];
    let { conversation } = accepted;
    let room = TURN_BYTES;
    try {
      for await (const update of this.turn(accepted, controller.signal)) {
        if ('entry' in update) {
          if ((room -= jsonSize(update.entry.event, room)) < 0)
            return { turn: turnOf(accepted, conversation, entries), over: false, entries, conversation };
          entries.push(update.entry);
        }
        if (!('conversation' in update)) continue;
        conversation = update.conversation;
        if (ms === 0) break;
      }
    } catch (error) {
      // The input is committed, so this must not look like a refusal.
      if (!isOutage(error)) throw error;
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', giveUp);
    }
    return {
      turn: turnOf(accepted, conversation, entries),
      over: isOver(accepted, conversation),
      entries,
      conversation,
    };
  }
}
