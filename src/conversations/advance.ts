import { type Outcome, RESUME, type TransferRequest, type TransferToAgent } from '../agents/agent';
import type { Catalogue } from '../agents/catalogue';
import { runScript } from '../agents/variables';
import { type Failure, TurnError } from '../common/errors';
import { derivedUuid } from '../common/ids';
import type { JsonObject } from '../common/json';
import type { Limits } from '../config/settings';
import type { ReachedSession } from '../invokers/invoker';
import type { Approval, ConversationRecord, Input, Reply, Run, SessionRecord } from '../store/records';
import { absorb } from './absorb';
import type { Draft } from './draft';
import { agentGone, cancelled, isFinal, stepLimit, toFailure, transferLimit } from './failures';
import { type Step, StepScope } from './step-scope';
import { canResume, transfer } from './transfer';

/** The id under which a conversation knows a session that lives elsewhere. */
export function linkedSessionId(conversation: string, foreignId: string): string {
  return derivedUuid(conversation, foreignId);
}

function lastWords({ emitted = [] }: Step): string {
  return emitted
    .flatMap(({ body }) => (body.type === 'message' && body.role === 'assistant' ? body.text : []))
    .join('\n\n');
}

/**
 * Takes one run as far as it can go within one commit: it applies an outcome, and whatever
 * follows from that without outside I/O, until the run is over or has work to do.
 */
export class Advance {
  constructor(
    private readonly draft: Draft,
    private readonly runId: string,
    private readonly catalogue: Catalogue,
    private readonly limits: Limits,
  ) {}

  private get run(): Run {
    const run = this.draft.findRun(this.runId);
    if (!run) throw new Error('The run is over');
    return run;
  }

  async follow(first: Step | undefined): Promise<void> {
    for (let step = first; step;) step = await this.apply(step);
  }

  /** Gives the run's session an input. Throws if the agent fails on it. */
  async receive(input: Input): Promise<Step> {
    const { draft } = this;
    const session = await draft.session(this.run.session);
    if (input.type === 'event') draft.log(session, { type: 'message', role: 'user', text: input.text });
    const { approval } = draft.conversation;
    if (approval && input.type === 'decision') {
      const { approved, note } = input;
      draft.log(session, { type: 'approval_decided', approval_id: approval.approval_id, approved, note });
    }
    if (session.id === draft.conversation.session) draft.conversation.approval = undefined;
    const scope = this.scopeOf(session);
    return scope.finish(await scope.agent.behaviour.receive(input, scope));
  }

  private scopeOf(session: SessionRecord): StepScope {
    const { store, conversation, entries } = this.draft;
    const agent = this.catalogue.of(session);
    if (!agent) throw agentGone(session.agent);
    return new StepScope(store, agent, conversation, session, entries);
  }

  /** Tells the run's session of a failure, and gives what it makes of that. */
  async recover(error: unknown): Promise<Step> {
    return this.recoverFrom(toFailure(error));
  }

  private async recoverFrom(failure: Failure, from?: string): Promise<Step> {
    const final = isFinal(failure);
    try {
      return await this.receive({ type: 'failure', failure, final, from });
    } catch {
      const { state } = await this.draft.session(this.run.session);
      return { outcome: { then: 'reply', state, error: failure } };
    }
  }

  private deliver(input: Input): Promise<Step> {
    if (input.type === 'failure') return this.recoverFrom(input.failure, input.from);
    return this.receive(input).catch((error: unknown) => this.recover(error));
  }

  private async apply(step: Step): Promise<Step | undefined> {
    const { draft } = this;
    const { outcome, emitted = [], contextUpdate } = step;
    const session = draft.save({ ...(await draft.session(this.run.session)), state: outcome.state });
    for (const { body, notes } of emitted) draft.log(session, body, notes);
    if (contextUpdate) draft.conversation.context = { ...draft.conversation.context, ...contextUpdate };

    switch (outcome.then) {
      case 'reply':
        return this.rest(session, outcome.error ? { error: outcome.error } : { text: lastWords(step) });
      case 'continue':
        if (!outcome.uncounted && !this.spendStep()) return this.recover(stepLimit(this.limits));
        this.run.progress = outcome.progress;
        return undefined;
      case 'pause':
        return this.pause(session, outcome.approval, lastWords(step));
      case 'transfer':
        return this.tryTransfer(outcome.transfer);
      case 'end':
        return this.end(session, outcome, lastWords(step));
    }
  }

  private spendStep(): boolean {
    return this.run.spentSteps++ < this.limits.steps_per_turn;
  }

  private pause(session: SessionRecord, approval: Approval, words: string): Promise<Step | undefined> {
    const { draft } = this;
    if (session.id !== draft.conversation.session) return this.recover(cancelled());
    draft.conversation.approval = approval;
    draft.log(session, { type: 'approval_requested', ...approval });
    // A Genie front-end shows only text.
    const question = `Approve ${approval.name} with ${JSON.stringify(approval.arguments)}?`;
    return this.rest(session, { text: words ? `${words}\n\n${question}` : question });
  }

  /** The session waits again, which ends the run unless an input has been kept for it. */
  private async rest(session: SessionRecord, reply: Reply): Promise<Step | undefined> {
    const { draft, run } = this;
    const hasLeft = session.id !== draft.conversation.session && 'text' in reply && !reply.text;
    draft.save({ ...session, reply: hasLeft ? { moved: true } : reply });
    if ('error' in reply) draft.log(session, { type: 'error', ...reply.error });
    const { inbox } = run;
    run.inbox = undefined;
    if (inbox && !('error' in reply)) return this.deliver(inbox);
    draft.endRun(run.id);
    return undefined;
  }

  /** Exempt from the hop limit, which must not strand a caller; each return undoes a counted start. */
  private async end(session: SessionRecord, { result, error }: Outcome & { then: 'end' }, text: string) {
    const caller = session.id === this.draft.conversation.session ? await this.waitingCaller() : undefined;
    if (!caller) return this.rest(session, error ? { error } : { text });
    const input: Input = error
      ? { type: 'failure', failure: error, final: false, from: session.agent }
      : { type: 'return', event: RESUME, text: result, from: session.agent };
    return this.returnTo(caller, error ? `"${session.agent}" failed (${error.code})` : result, input);
  }

  private async waitingCaller(): Promise<SessionRecord | undefined> {
    for (const { session: id } of this.draft.conversation.callers.toReversed()) {
      const session = await this.draft.session(id);
      if (this.draft.runOn(id) || canResume(session, this.catalogue)) return session;
    }
    return undefined;
  }

  private async returnTo(
    to: SessionRecord,
    reason: string | null,
    input: Input,
    notes?: JsonObject,
  ): Promise<Step | undefined> {
    await transfer(this.draft, this.catalogue, { to, kind: 'return', reason, notes });
    const working = this.draft.runOn(to.id);
    if (working) {
      working.inbox = input;
      this.draft.endRun(this.runId);
      return undefined;
    }
    this.moveRunTo(to);
    return this.deliver(input);
  }

  private moveRunTo(session: SessionRecord): void {
    this.run.session = session.id;
    this.run.hops++;
  }

  /** If any of it fails, none of it has happened, and the sender is told why. */
  tryTransfer(request: TransferRequest): Promise<Step | undefined> {
    return this.draft
      .tentatively(() =>
        'to' in request ? this.toAgent(request) : this.toReached(request.reached, request.block),
      )
      .catch((error: unknown) => {
        // It counts as a step, or an `on_error` that leads back to the transfer would never end.
        return this.recover(this.spendStep() ? error : stepLimit(this.limits));
      });
  }

  private assertMayTransfer(): void {
    if (this.run.hops >= this.limits.transfers_per_turn) throw transferLimit(this.limits);
    if (this.run.session !== this.draft.conversation.session) {
      throw new TurnError(
        'transfer_failed',
        'The session cannot transfer, since it has already handed over.',
      );
    }
  }

  private async toAgent({
    to,
    reason,
    seed,
    notes,
    unconditional,
  }: TransferToAgent): Promise<Step | undefined> {
    const { draft, catalogue } = this;
    this.assertMayTransfer();
    const from = await draft.session();
    const { condition, history } = catalogue.of(from)?.handoffs?.find((handoff) => handoff.to === to) ?? {};
    if (condition && !unconditional && !(await runScript(condition, this.scopeOf(from), {}))) {
      throw new TurnError('transfer_refused', `The condition of the handoff to "${to}" does not hold.`);
    }
    const waiting = draft.conversation.callers.findLast(({ agent }) => agent === to);
    if (waiting) {
      const input: Input = { type: 'return', event: RESUME, text: reason ?? seed ?? '', from: from.agent };
      return this.returnTo(await draft.session(waiting.session), reason, input, notes);
    }
    const session = draft.createSession(catalogue.available(to), from.user);
    await transfer(draft, catalogue, { to: session, kind: 'start', reason, notes });
    this.moveRunTo(session);
    return this.receive({ type: 'start', seed, reason, history, from: from.agent });
  }

  private async toReached(reached: ReachedSession, block: string): Promise<Step | undefined> {
    const { draft } = this;
    const from = await draft.session(this.run.session);
    const local = await draft.findSession(reached.sessionId);
    // The event that this session sent was the return. The block only confirms it.
    if (local?.conversation === draft.conversation.id) return this.rest(from, { block });

    this.assertMayTransfer();
    const side =
      local && reached.url === null ? await draft.store.conversation(local.conversation) : undefined;
    const next =
      side?.parent === draft.conversation.id
        ? await this.toSide(side, reached)
        : await this.toLinked(reached);
    draft.save({ ...(await draft.session(from.id)), reply: { block } });
    return next;
  }

  private async toSide(side: ConversationRecord, { reason }: ReachedSession): Promise<Step | undefined> {
    const session = await absorb(this.draft, this.catalogue, side, reason);
    this.moveRunTo(session);
    if (side.status !== 'ended') {
      this.draft.endRun(this.runId);
      return undefined;
    }
    const result = session.reply && 'text' in session.reply ? session.reply.text : '';
    return { outcome: { then: 'end', state: session.state, result } };
  }

  private async toLinked({ sessionId, key, url, reason, response }: ReachedSession): Promise<Step> {
    const { draft, catalogue } = this;
    const from = await draft.session();
    const id = linkedSessionId(draft.conversation.id, sessionId);
    const known = await draft.findSession(id);
    const link = { url };
    const agent = catalogue.of({ agent: key, kind: '', link });
    if (!agent) throw agentGone(key);
    const session = known ?? draft.save({ ...draft.createSession(agent, from.user, id), link });
    await transfer(draft, catalogue, { to: session, kind: known ? 'return' : 'start', reason });
    this.moveRunTo(session);
    const common = { from: from.agent, opened: response };
    return this.receive(
      known
        ? { type: 'return', event: RESUME, text: reason ?? '', ...common }
        : { type: 'start', seed: null, reason, ...common },
    );
  }
}
