import { Injectable } from '@nestjs/common';
import type { WorkScope } from '../agents/behaviour';
import type { Failure } from '../common/errors';
import { ASIDE } from '../domain/aside';
import { type Conversation, isClosed } from '../domain/conversation';
import type { ConversationEvent } from '../domain/event';
import { cancelled, isGivenUp, transferLimit, unlessDeleted } from '../domain/failures';
import { USER_INPUT } from '../domain/input';
import type { JobOptions } from '../domain/job';
import type { Parts } from '../domain/part';
import { starterOf } from '../domain/principal';
import { NO_USAGE, sumOf, type Usage } from '../domain/usage';
import { cancelTurn, close } from '../engine/closing';
import { commit } from '../engine/commit';
import { Engine } from '../engine/engine';
import { beginJob } from '../engine/outcome-applier';
import { Outbox } from '../queue/outbox';
import { Store } from '../store/store';
import { Deletion } from './deletion';
import { Delivery } from './delivery';
import { Follower, type Update } from './follower';
import { Intake } from './intake';
import { newConversation } from './new-conversation';
import { ScratchTurns } from './scratch-turns';

export interface Question {
  agent: string;
  text: string;
}

/** Lets a step put a question to an agent, which works aside on that step's deadline and budgets. */
@Injectable()
export class Questions {
  constructor(
    private readonly engine: Engine,
    private readonly store: Store,
    private readonly intake: Intake,
    private readonly delivery: Delivery,
    private readonly follower: Follower,
    private readonly deletion: Deletion,
    private readonly outbox: Outbox,
    private readonly scratch: ScratchTurns,
  ) {}

  /** Gives the events of the side conversation `id`. A repeat, as after a crash, joins the one that is there. */
  async ask(id: string, question: Question, scope: WorkScope): Promise<ConversationEvent[]> {
    try {
      const side = (await this.store.conversation(id)) ?? (await this.begin(id, question, scope));
      await this.account(this.follower.follow(id, side.seq, scope.signal), question, scope);
      const entries = await this.store.log(id, { newest: true });
      await this.end(id);
      return entries.map(({ event }) => event);
    } finally {
      if (isGivenUp(scope.signal)) await this.end(id);
      if ((scope.signal.reason as Failure | undefined)?.code === 'cancelled') await this.chargeLate(id);
    }
  }

  /** For a turn of which nothing is kept. The agent goes straight to work, in the `state` given. */
  async askInMemory(
    question: Question,
    { state, parts }: { state: unknown; parts: Parts },
    scope: WorkScope,
  ): Promise<ConversationEvent[]> {
    const turn = {
      agent: this.engine.catalogue.available(question.agent).key,
      context: scope.context,
      parts: { ...parts, ...partsFor(scope) },
      state,
      history: [{ body: { type: 'message', role: 'user', text: question.text } as const }],
      mostSteps: this.engine.limits.steps_per_turn,
      options: this.optionsFor(scope),
    };
    const events: ConversationEvent[] = [];
    await this.account(this.scratch.play(turn, scope.signal), question, scope, events);
    return events;
  }

  /** Stops what still runs there, and releases what other services hold of it. */
  async end(id: string): Promise<void> {
    try {
      const { draft } = await commit(this.engine, id, async (draft) => {
        if (isClosed(draft.base)) {
          draft.discard();
          return;
        }
        await cancelTurn(this.engine, draft, {});
        await close(draft);
      });
      // The answer does not wait for that, and the outbox tries again.
      this.outbox.flush(draft.releases).catch(() => undefined);
      const { parent } = draft.base;
      // It may have begun while its parent was being deleted.
      if (parent && !(await this.store.conversation(parent))) await this.deletion.delete(id);
    } catch (error) {
      unlessDeleted(error);
    }
  }

  /** A cancelled step is never committed, so what its question has used goes to the user's conversation directly. */
  private async chargeLate(id: string): Promise<void> {
    let top = await this.store.conversation(id);
    const used = top?.totalUsage;
    while (top?.parent) top = await this.store.conversation(top.parent);
    if (!top || !used) return;
    await commit(this.engine, top.id, ({ conversation }) => {
      conversation.totalUsage = sumOf(conversation.totalUsage, used);
    });
  }

  private async begin(id: string, { agent, text }: Question, scope: WorkScope): Promise<Conversation> {
    const { conversation: asking, session, context } = scope;
    const principal = { role: 'service', owner: asking.owner, reachesAll: false } as const;
    const options = { ...this.optionsFor(scope), principal, idempotencyKey: id };
    const parent = { id: asking.id, agent: scope.agent.key };
    const starter = { ...principal, role: starterOf(asking).role };
    const blank = newConversation({ agent, context, parent, parts: partsFor(scope) }, starter);
    Object.assign(blank, { id, authenticated: asking.authenticated });
    scope.signal.throwIfAborted();
    const { conversation } = await this.intake.accept(blank, 'ask', options, async (draft) => {
      draft.createSession(this.engine.catalogue.available(agent), session.user, blank.session);
      // As for a user who speaks first: nothing has been handed over, and the greeting is dropped.
      const opening = { type: 'start', seed: null, from: null, reason: null } as const;
      await beginJob(this.engine, draft, blank.session, options).take(opening, { silently: true });
      if (!draft.failure) await this.delivery.afterOpening(draft, { event: USER_INPUT, text }, options);
      return blank.session;
    });
    return conversation;
  }

  /** A question goes one transfer deep, for as long as it is open. */
  private optionsFor({ hops, spentSteps, deadline, traceparent, caller }: WorkScope): JobOptions {
    const { limits } = this.engine;
    if (hops >= limits.transfers_per_turn) throw transferLimit(limits);
    return { hops: hops + 1, spentSteps, deadline, traceparent, caller };
  }

  /** Waits until the side is at rest, and charges the step with what it uses. */
  private async account(
    updates: AsyncIterable<Update>,
    { agent }: Question,
    scope: WorkScope,
    events?: ConversationEvent[],
  ): Promise<void> {
    let counted: Usage = NO_USAGE;
    for await (const update of updates) {
      if ('entry' in update) events?.push(update.entry.event);
      if (!('conversation' in update)) continue;
      const { totalUsage: used, jobs } = update.conversation;
      // As it comes, so that it counts even if the turn's time runs out.
      if (used) scope.tokens.add({ input: used.input - counted.input, output: used.output - counted.output });
      counted = used ?? counted;
      if (jobs.length > 0) continue;
      const { steps = scope.spentSteps, hops = 0 } = ASIDE.of(update.conversation)?.spent ?? {};
      // Another service does not tell what it has spent, so the way there stays counted.
      const isFar = this.engine.catalogue.find(agent)?.behaviour.open !== undefined;
      scope.spent = { steps, hops: Math.max(scope.hops, isFar ? hops : hops - 1) };
      return;
    }
    scope.signal.throwIfAborted();
    // It has been deleted, and the conversation that asks is next.
    throw cancelled();
  }
}

function partsFor({ conversation }: WorkScope): Parts {
  const before = ASIDE.of(conversation)?.used;
  return ASIDE.holding({
    used: {
      turn: sumOf(before?.turn, conversation.turnUsage),
      conversation: sumOf(before?.conversation, conversation.totalUsage),
    },
  });
}
