import { Injectable } from '@nestjs/common';
import { Catalogue } from '../../agents/catalogue';
import { type DialogueElement, dialogueOf } from '../../agents/variables';
import { isObject } from '../../common/json';
import { ConversationReader, type Located } from '../../conversations/conversation-reader';
import { eventFor, hiddenEvents } from '../../conversations/visibility';
import type { Conversation } from '../../domain/conversation';
import type { LogEntry } from '../../domain/event';
import { ANYONE, isOutsider } from '../../domain/principal';
import { linkedSessionId, type Session } from '../../domain/session';
import { defuse, readBlock, writeBlock } from './block';
import { plainText } from './session-visibility';

type Transferred = LogEntry & { event: { type: 'transfer' }; notes: { to: string } };

/** One that a peer has made among its own agents leaves the session as it is, and so has no block. */
const isTransfer = (entry: LogEntry): entry is Transferred =>
  entry.event.type === 'transfer' && typeof entry.notes?.to === 'string';

/** A stretch of the log in which one session has the conversation, and the transfer that ends it. */
interface Stay {
  said: LogEntry[];
  leaving?: Transferred;
  announcement?: string;
}

/** What a session says after it has handed over belongs before its block, since a reader stops there. */
function staysOf({ id, reply }: Session, log: LogEntry[]): Stay[] {
  let stay: Stay = { said: [] };
  const stays = [stay];
  for (const entry of log) {
    if (!isTransfer(entry)) {
      if (entry.session === id) stay.said.push(entry);
    } else if (entry.session === id || entry.notes.to === id) {
      if (stay.leaving) {
        stay.announcement = entry.notes.leftWith as string | undefined;
        stays.push((stay = { said: [] }));
      }
      if (entry.session === id) stay.leaving = entry;
    }
  }
  if (reply && 'announcement' in reply) stay.announcement = reply.announcement;
  return stays;
}

/** The receiver's first words after each transfer, by the transfer's `seq`. */
function answersIn(log: LogEntry[]): Map<number, string> {
  const answers = new Map<number, string>();
  let last: Transferred | undefined;
  for (const entry of log) {
    const { event, session, turn } = entry;
    if (isTransfer(entry)) last = entry;
    else if (last?.notes.to === session && last.turn === turn && event.type === 'message')
      if (event.role === 'assistant' && !answers.has(last.event.seq))
        answers.set(last.event.seq, defuse(event.text));
  }
  return answers;
}

/** Genie Flow's `dialogue`. A reader who goes from each block to the session that it names reads the whole conversation. */
@Injectable()
export class SessionDialogue {
  constructor(
    private readonly reader: ConversationReader,
    private readonly catalogue: Catalogue,
  ) {}

  async of({ session, conversation }: Located, principal = ANYONE): Promise<DialogueElement[]> {
    const log = (await this.logAround(session)).filter((entry) => eventFor(principal, entry));
    const answers = answersIn(log);
    const receivers = new Map<string, { key: string; next_actions: string[] }>();
    const hiddenOf = (key: string) => hiddenEvents(principal, this.catalogue.find(key), conversation);
    const elements: DialogueElement[] = [];
    for (const { said, leaving, announcement = '' } of staysOf(session, log)) {
      for (const one of dialogueOf(said)) elements.push({ ...one, actor_text: defuse(one.actor_text) });
      if (!leaving) continue;
      const { event, notes } = leaving;
      let block = announcement;
      if (!namesSession(block, conversation, notes.to) && !(await this.namesPeerOf(block, notes.to))) {
        const receiver = receivers.get(notes.to) ?? (await this.receiverOf(leaving));
        receivers.set(notes.to, receiver);
        const { key, next_actions } = receiver;
        const response = answers.get(event.seq) ?? '';
        block = this.blockTo(key, {
          session_id: notes.to,
          next_actions,
          error: null,
          response,
          progress: null,
        });
      }
      const actor_text = isOutsider(principal) ? plainText(block, hiddenOf) : block;
      elements.push({ actor: 'assistant', timestamp: event.at, actor_text });
    }
    return elements;
  }

  blockTo(key: string, details: object): string {
    return writeBlock(this.catalogue.nameOf(key), key, details);
  }

  /** The others' part is read only if there are others, and left out if it is too large. */
  private async logAround(session: Session): Promise<LogEntry[]> {
    const own = await this.reader.logOf(session, ['message', 'transfer']);
    if (!own.some(isTransfer)) return own;
    const others = await this.reader.newestOf(session.conversation, ['message', 'transfer']);
    const oldest = others[0]?.event.seq ?? Infinity;
    return [...own.filter(({ event }) => event.seq < oldest), ...others];
  }

  private async namesPeerOf(block: string, standIn: string): Promise<boolean> {
    const named = readBlock(block)?.sessionId;
    const state = named && (await this.reader.locate(standIn, ANYONE))?.session.state;
    return isObject(state) && state.sessionId === named;
  }

  /** What it took then is not stored, so these are the events that it takes when it has the conversation now. */
  private async receiverOf({ event, notes }: Transferred) {
    const { session } = (await this.reader.locate(notes.to, ANYONE)) ?? {};
    return {
      key: session?.agent ?? event.to,
      next_actions:
        (session && this.catalogue.of(session)?.behaviour.nextActions(session.state, false)) ?? [],
    };
  }
}

function namesSession(block: string, conversation: Conversation, session: string): boolean {
  const named = readBlock(block)?.sessionId;
  return named !== undefined && [named, linkedSessionId(conversation.id, named)].includes(session);
}
