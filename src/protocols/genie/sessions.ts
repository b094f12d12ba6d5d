import { Injectable } from '@nestjs/common';
import { Catalogue } from '../../agents/catalogue';
import { Refusal } from '../../common/errors';
import { knownAgent } from '../../conversations/agent-access';
import { ConversationReader, type Located } from '../../conversations/conversation-reader';
import { Follower } from '../../conversations/follower';
import type { Accepted } from '../../conversations/requests';
import { type Conversation, isClosed } from '../../domain/conversation';
import { POLL } from '../../domain/input';
import type { Job } from '../../domain/job';
import { ANYONE, type Principal } from '../../domain/principal';
import type { AIResponse } from './ai-response.dto';
import { defuse } from './block';
import { SessionDialogue } from './session-dialogue';

const POLL_PATIENCE_MS = 25;

/** The job whose end a poll of this session waits for. */
function jobFor(session: string, { jobs }: Conversation): Job | undefined {
  return jobs.find((job) => job.session === session || job.origin === session);
}

function working(session: string, progress: AIResponse['progress'] = null): AIResponse {
  return { session_id: session, next_actions: [POLL], error: null, response: null, progress };
}

/** Conversations as Genie Flow's session API shows them. It serves HTTP clients and local invokers alike. */
@Injectable()
export class Sessions {
  constructor(
    private readonly reader: ConversationReader,
    private readonly follower: Follower,
    private readonly catalogue: Catalogue,
    private readonly dialogue: SessionDialogue,
  ) {}

  async locate(key: string, id: string, principal: Principal): Promise<Located> {
    const located = await this.reader.locate(id, principal);
    if (located && this.catalogue.keyOf(located.session.agent) === this.catalogue.keyOf(key)) return located;
    knownAgent(this.catalogue, principal, key);
    throw new Refusal('session_not_found', `The agent "${key}" has no session with this id.`);
  }

  /** The answer to an input, as of its commit: `poll` if there is work to do, however little. */
  async answer({ session, conversation }: Accepted): Promise<AIResponse> {
    return jobFor(session, conversation) ? working(session) : this.current(session);
  }

  async current(id: string): Promise<AIResponse> {
    return this.poll(await this.load(id));
  }

  async load(id: string): Promise<Located> {
    const located = await this.reader.locate(id, ANYONE);
    if (!located) throw new Refusal('session_not_found', 'The session was deleted.');
    return located;
  }

  /** Waits until the session has no work, or until `signal` aborts. */
  async atRest(id: string, { id: conversation, seq }: Conversation, signal: AbortSignal): Promise<void> {
    for await (const update of this.follower.follow(conversation, seq, signal)) {
      if ('conversation' in update && !jobFor(id, update.conversation)) return;
    }
  }

  /** Most steps take a moment, and a poll that waits for that saves the client its pause and another request. */
  async patientPoll(located: Located): Promise<AIResponse> {
    const { id } = located.session;
    for (
      const end = Date.now() + POLL_PATIENCE_MS;
      jobFor(id, located.conversation) && Date.now() < end;
      located = await this.load(id)
    ) {
      await this.follower.nextChange(located.conversation, end - Date.now());
    }
    return this.poll(located);
  }

  private async poll({ session, conversation }: Located): Promise<AIResponse> {
    const job = jobFor(session.id, conversation);
    if (job) {
      const { total = 1, done = 0 } = job.progress ?? {};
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
    if (reply && 'announcement' in reply) return { ...answer, response: reply.announcement };
    const active = await this.load(conversation.session);
    return { ...answer, response: this.dialogue.blockTo(active.session.agent, await this.poll(active)) };
  }

  nextActions({ session, conversation }: Located): string[] {
    if (jobFor(session.id, conversation)) return [POLL];
    if (isClosed(conversation)) return [];
    // To a Genie client no events mean the end, so an operator's approval leaves the session's own.
    if (conversation.approval && !conversation.approval.decider && conversation.session === session.id)
      return conversation.nextActions;
    return (
      this.catalogue.of(session)?.behaviour.nextActions(session.state, conversation.session !== session.id) ??
      (conversation.session === session.id ? conversation.nextActions : [])
    );
  }

  /** What Genie Flow calls the session's model. Reading its `dialogue` is the costly part. */
  async model(
    located: Located,
    withDialogue: boolean,
    principal: Principal,
  ): Promise<Record<string, unknown>> {
    const { session } = located;
    const own = session.state === null ? {} : this.catalogue.of(session)?.behaviour.inspect?.(session.state);
    return {
      ...own,
      session_id: session.id,
      secondary_storage: session.user ? { user_info: session.user } : {},
      dialogue: withDialogue ? await this.dialogue.of(located, principal) : [],
    };
  }
}
