import { Injectable } from '@nestjs/common';
import { Catalogue } from '../agents/catalogue';
import { dialogueOf, type DialogueElement } from '../agents/variables';
import { Refusal } from '../common/errors';
import type { Message } from '../conversations/beginning';
import { Conversations } from '../conversations/conversations';
import { Follower } from '../conversations/follower';
import type { Accepted, RequestOptions } from '../conversations/intake';
import { mayReach, type Principal } from '../conversations/principal';
import { Notices } from '../store/notices';
import type { ConversationRecord, Run, SessionRecord } from '../store/records';
import { Store } from '../store/store';
import { defuse, writeBlock } from './transfer-block';
import { type AIResponse, POLL } from './transfer.dto';

export interface Located {
  session: SessionRecord;
  conversation: ConversationRecord;
}

const POLL_PATIENCE_MS = 25;

/** The run whose end a poll of this session waits for. */
function runFor(session: string, { runs }: ConversationRecord): Run | undefined {
  return runs.find((run) => run.session === session || run.origin === session);
}

function working(session: string, progress: AIResponse['progress'] = null): AIResponse {
  return { session_id: session, next_actions: [POLL], error: null, response: null, progress };
}

/** Conversations as Genie Flow's session API shows them. It serves HTTP clients and local invokers alike. */
@Injectable()
export class Sessions {
  constructor(
    private readonly conversations: Conversations,
    private readonly follower: Follower,
    private readonly store: Store,
    private readonly notices: Notices,
    private readonly catalogue: Catalogue,
  ) {}

  async locate(key: string, id: string, principal: Principal): Promise<Located> {
    const [session, conversation] = (await this.store.sessionAndConversation(id)) ?? [];
    if (session?.agent === key && conversation && mayReach(principal, conversation))
      return { session, conversation };
    this.catalogue.get(key);
    throw new Refusal('session_not_found', `The agent "${key}" has no session with this id.`);
  }

  send({ session, conversation }: Located, message: Message, options: RequestOptions): Promise<Accepted> {
    return this.conversations.sendToSession(session, conversation, message, options);
  }

  /** The answer to an input, as of its commit: `poll` if there is work to do, however little. */
  async answer({ session, conversation }: Accepted): Promise<AIResponse> {
    return runFor(session, conversation) ? working(session) : this.current(session);
  }

  async current(id: string): Promise<AIResponse> {
    return this.poll(await this.load(id));
  }

  private async load(id: string): Promise<Located> {
    const [session, conversation] = (await this.store.sessionAndConversation(id)) ?? [];
    if (!session || !conversation) throw new Refusal('session_not_found', 'The session was deleted.');
    return { session, conversation };
  }

  /** Waits until the session has no work, or until `signal` aborts. */
  async atRest(
    id: string,
    { id: conversation, seq }: ConversationRecord,
    signal: AbortSignal,
  ): Promise<void> {
    for await (const update of this.follower.follow(conversation, seq, signal)) {
      if ('conversation' in update && !runFor(id, update.conversation)) return;
    }
  }

  /** Most steps take a moment, and a poll that waits for that saves the client its pause and another request. */
  async patientPoll(located: Located): Promise<AIResponse> {
    const { id } = located.session;
    for (
      const end = Date.now() + POLL_PATIENCE_MS;
      runFor(id, located.conversation) && Date.now() < end;
      located = await this.load(id)
    ) {
      await this.notices.nextChange(located.conversation.id, end - Date.now());
    }
    return this.poll(located);
  }

  private async poll({ session, conversation }: Located): Promise<AIResponse> {
    const run = runFor(session.id, conversation);
    if (run) {
      const { total = 1, done = 0 } = run.progress ?? {};
      return working(session.id, { total_number_of_subtasks: total, number_of_subtasks_executed: done });
    }
    const { id: session_id, reply } = session;
    const answer = {
      session_id,
      next_actions: this.nextActions({ session, conversation }),
      error: null,
      response: null,
      progress: null,
    };
    if (reply && 'error' in reply) return { ...answer, error: `${reply.error.code}: ${reply.error.message}` };
    if (reply && 'text' in reply) return { ...answer, response: defuse(reply.text) };
    if (conversation.session === session.id) return { ...answer, response: '' };
    if (reply && 'block' in reply) return { ...answer, response: reply.block };
    const active = await this.load(conversation.session);
    return { ...answer, response: this.blockTo(active.session.agent, await this.poll(active)) };
  }

  nextActions({ session, conversation }: Located): string[] {
    if (runFor(session.id, conversation)) return [POLL];
    if (conversation.approval && conversation.session === session.id) return conversation.nextActions;
    return (
      this.catalogue.of(session)?.behaviour.nextActions(session.state, conversation.session !== session.id) ??
      []
    );
  }

  /** What Genie Flow calls the session's model. Reading its `dialogue` is the costly part. */
  async model({ session }: Located, withDialogue: boolean): Promise<Record<string, unknown>> {
    const own = session.state === null ? {} : this.catalogue.of(session)?.behaviour.model?.(session.state);
    return {
      ...own,
      session_id: session.id,
      secondary_storage: session.user ? { user_info: session.user } : {},
      dialogue: withDialogue ? await this.dialogue(session) : [],
    };
  }

  /** As in Genie Flow, a transfer stands in the dialogue as the block that announced it. */
  async dialogue({ id, conversation }: SessionRecord): Promise<DialogueElement[]> {
    const entries = await this.store.log(conversation, { session: id, types: ['message', 'transfer'] });
    return entries.flatMap((entry) => {
      const { event, notes } = entry;
      if (event.type !== 'transfer')
        return dialogueOf([entry]).map((said) => ({ ...said, actor_text: defuse(said.actor_text) }));
      if (!notes?.to) return [];
      return {
        actor: 'assistant',
        timestamp: event.at,
        actor_text: this.blockTo(event.to, { session_id: notes.to }),
      };
    });
  }

  private blockTo(key: string, details: object): string {
    return writeBlock(this.catalogue.find(key)?.name ?? key, key, details);
  }
}
