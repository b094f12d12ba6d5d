import { Injectable } from '@nestjs/common';
import { Refusal } from '../../common/errors';
import { digest } from '../../common/ids';
import type { Conversation } from '../../domain/conversation';
import type { NewEvent } from '../../domain/event';
import { USER_INPUT } from '../../domain/input';
import type { Parts } from '../../domain/part';
import type { Principal } from '../../domain/principal';
import { commit } from '../../engine/commit';
import type { Draft } from '../../engine/draft';
import { Engine } from '../../engine/engine';
import { beginJob } from '../../engine/outcome-applier';
import type { Change } from '../../store/change';
import { Store } from '../../store/store';
import { agentToStart, knownAgent } from '../agent-access';
import { ConversationReader } from '../conversation-reader';
import { Delivery } from '../delivery';
import { Follower } from '../follower';
import { logImported } from '../imports';
import { Intake } from '../intake';
import { newConversation } from '../new-conversation';
import { assertAtRest } from '../preconditions';
import type { Accepted, RequestOptions } from '../requests';
import { Replies, restOfTurn } from './replies';
import { decisionIn } from './text-approval';

/** A client's own name for a conversation. */
export interface Thread {
  protocol: string;
  agent: string;
  id: string;
}

/** What a protocol keeps with a conversation. */
interface Kept {
  parts?: Parts;
  links?: Change['links'];
}

/** A user's text, and what its protocol stores in the same commit. */
export interface Saying {
  text: string;
  /** The client's own name for it. A conversation takes it only once, even after its idempotency key has expired. */
  clientId?: string;
  /** What a repeat under the same idempotency key must match, if that is more than the text. */
  identity?: string;
  /** Asked within the commit, and may refuse. A new conversation has version 0. */
  alongside?(conversation: Conversation): Kept;
}

/** For a conversation that begins with its user's first text. */
interface Beginning {
  agent: string;
  /** What was said before, in place of the agent's opening words. None of its calls is run. */
  history?: NewEvent[];
}

/** Another conversation has a link that is not shared. */
export class ThreadTaken extends Error {}

const linkOf = ({ protocol, agent, id }: Thread, { owner }: Principal) =>
  digest('thread', owner, protocol, agent, id);

const linkOfSaying = ({ id }: Conversation, clientId: string) => digest('saying', id, clientId);

/**
 * The front door for clients that send only text. A request that is repeated under its idempotency key gets its
 * first turn again, whether that began the conversation or went on with it.
 */
@Injectable()
export class Threads {
  constructor(
    private readonly engine: Engine,
    private readonly store: Store,
    private readonly intake: Intake,
    private readonly delivery: Delivery,
    private readonly reader: ConversationReader,
    private readonly replies: Replies,
    private readonly follower: Follower,
  ) {}

  /** Refuses an agent that is kept from the principal, even if the thread is older than that rule. */
  async find(thread: Thread, principal: Principal): Promise<Conversation | undefined> {
    knownAgent(this.engine.catalogue, principal, thread.agent);
    return this.linked(linkOf(thread, principal), principal);
  }

  /** Of the conversations that have this link, the one that was changed last. */
  async linked(key: string, principal: Principal): Promise<Conversation | undefined> {
    const [id] = await this.store.linked(key);
    return id === undefined ? undefined : this.reader.current(id, principal);
  }

  /** Stores a protocol's own data without beginning a turn, unless `alongside` gives none. */
  async keep(id: string, alongside: (conversation: Conversation) => Kept): Promise<Conversation> {
    const { draft } = await commit(this.engine, id, async (draft) => {
      const kept = alongside(draft.base);
      if (kept.parts ?? kept.links) await this.put(draft, kept);
      else draft.discard();
    });
    return draft.discarded ? draft.base : draft.conversation;
  }

  /** An unknown thread begins a conversation. */
  async say(thread: Thread, saying: Saying, options: RequestOptions): Promise<Accepted> {
    const known = await this.find(thread, options.principal);
    if (known) return this.goOn(known, saying, options);
    try {
      return await this.begin({ agent: thread.agent }, saying, options, linkOf(thread, options.principal));
    } catch (error) {
      if (!(error instanceof ThreadTaken)) throw error;
      return this.say(thread, saying, options);
    }
  }

  begin(
    { agent, history = [] }: Beginning,
    saying: Saying,
    options: RequestOptions,
    link?: string,
  ): Promise<Accepted> {
    const { principal } = options;
    const blank = newConversation({ agent }, principal);
    return this.intake.accept(blank, ['say', saying.identity ?? saying.text], options, async (draft) => {
      const first = agentToStart(this.engine.catalogue, principal, agent);
      const { id } = draft.createSession(first, principal.user ?? null, blank.session);
      await this.put(draft, keptWith(saying, draft.base, link));
      await logImported(this.engine, draft, history, options);
      const opening = { type: 'start', seed: null, from: null, reason: null } as const;
      const silently = history.length > 0 || options.isAside;
      await beginJob(this.engine, draft, id, options).take(opening, { silently });
      await this.delivery.afterOpening(
        draft,
        { event: USER_INPUT, text: saying.text, clientId: saying.clientId },
        options,
      );
      return id;
    });
  }

  /** A turn that the client did not begin, as after the desk's hand-back, is waited for: it cannot know of that. */
  async goOn(conversation: Conversation, saying: Saying, options: RequestOptions): Promise<Accepted> {
    try {
      return await this.accept(conversation, saying, options);
    } catch (error) {
      if (!(error instanceof Refusal && error.code === 'busy')) throw error;
      const now = await this.reader.get(conversation.id, options.principal);
      if (await this.isClientsTurn(now)) throw error;
      await this.follower.wait(restOfTurn(now), this.engine.limits.wait_seconds * 1000);
      return this.accept(now, saying, options);
    }
  }

  async hasHeard(conversation: Conversation, clientId: string): Promise<boolean> {
    return (await this.store.linked(linkOfSaying(conversation, clientId))).length > 0;
  }

  /** While an approval is pending, a text that decides nothing is not stored, and the reply asks again. */
  private accept(conversation: Conversation, saying: Saying, options: RequestOptions): Promise<Accepted> {
    const { text, clientId } = saying;
    return this.intake.accept(conversation.id, ['say', saying.identity ?? text], options, async (draft) => {
      const { approval, session } = draft.conversation;
      if (clientId && (await this.hasHeard(conversation, clientId))) {
        draft.discard();
        return session;
      }
      assertAtRest(draft);
      // The words are a user's even if the key is a service's, as that of a chat front end is.
      const decision = approval && !approval.decider ? decisionIn(text) : undefined;
      await this.put(draft, keptWith(saying, draft.base));
      if (decision) await this.delivery.decision(draft, decision, options);
      else if (approval) draft.discard();
      else await this.delivery.toActiveSession(draft, { event: USER_INPUT, text, clientId }, options);
      return session;
    });
  }

  private async isClientsTurn(conversation: Conversation): Promise<boolean> {
    // Its message is not in the log while it waits for an agent's opening.
    if (conversation.jobs.some(({ inbox }) => inbox)) return true;
    return (await this.replies.unheardBefore({ conversation, after: conversation.seq })).length === 0;
  }

  private async put(draft: Draft, { parts, links }: Kept): Promise<void> {
    if (parts) draft.updateParts(parts);
    draft.links = links;
    for (const { key, isShared } of links?.added ?? [])
      if (!isShared && (await this.store.linked(key)).some((id) => id !== draft.base.id))
        throw new ThreadTaken();
  }
}

/** What its protocol keeps, and the links to its thread and to itself. */
function keptWith(saying: Saying, conversation: Conversation, threadLink?: string): Kept {
  const { parts, links } = saying.alongside?.(conversation) ?? {};
  const added = [...(links?.added ?? [])];
  if (threadLink) added.push({ key: threadLink });
  // Its key is the conversation's alone, so it needs no guard.
  if (saying.clientId) added.push({ key: linkOfSaying(conversation, saying.clientId), isShared: true });
  return { parts, links: { added, removed: links?.removed ?? [] } };
}
