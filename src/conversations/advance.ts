import type { Outcome, TransferRequest } from '../agents/agent';
import type { Catalogue } from '../agents/catalogue';
import { type Failure, isOutage, Refusal, TurnError } from '../common/errors';
import type { Limits } from '../config/settings';
import type { Approval, Input, Reply, Run, SessionRecord } from '../store/records';
import type { Draft } from './draft';
import { cancelled, isFinal, stepLimit, toFailure } from './failures';
import { type Move, Mover } from './mover';
import { type Step, StepScope } from './step-scope';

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

  /** For an input from outside. A failure of the agent is the turn's outcome; a refusal turns the request down. */
  hear(input: Input): Promise<Step> {
    return this.receive(input).catch((error: unknown) => {
      if (error instanceof Refusal) throw error;
      return this.recover(error);
    });
  }

  async take(input: Input): Promise<void> {
    await this.follow(await this.hear(input));
  }

  /** Gives the run's session an input. Throws if the agent fails on it. */
  private async receive(input: Input): Promise<Step> {
    const { draft } = this;
    const session = await draft.session(this.run.session);
    if (input.type === 'event') draft.log(session, { type: 'message', role: 'user', text: input.text });
    const { approval } = draft.conversation;
    if (approval && input.type === 'decision') {
      const { approved, note } = input;
      draft.log(session, { type: 'approval_decided', approval_id: approval.approval_id, approved, note });
    }
    if (session.id === draft.conversation.session) draft.conversation.approval = undefined;
    const scope = StepScope.within(draft, this.catalogue, session);
    return scope.finish(await scope.agent.behaviour.receive(input, scope));
  }

  /** Tells the run's session of a failure, and gives what it makes of that. */
  async recover(error: unknown): Promise<Step> {
    if (isOutage(error)) throw error;
    return this.recoverFrom(toFailure(error));
  }

  private async recoverFrom(failure: Failure, from?: string): Promise<Step> {
    const final = isFinal(failure);
    try {
      return await this.receive({ type: 'failure', failure, final, from });
    } catch (error) {
      if (isOutage(error)) throw error;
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
    let session = draft.save({ ...(await draft.session(this.run.session)), state: outcome.state });
    for (const { body, notes, provenance } of emitted) {
      draft.log(session, body, notes, provenance);
      if (body.type !== 'transfer') continue;
      // The session's own service has handed on. The session stays, but another agent talks for it.
      session = draft.save({ ...session, speaker: body.to });
      if (session.id === draft.conversation.session) draft.conversation.agent = body.to;
      this.run.hops++;
    }
    if (contextUpdate) draft.conversation.context = { ...draft.conversation.context, ...contextUpdate };

    switch (outcome.then) {
      case 'reply':
        return this.rest(session, outcome.error ? { error: outcome.error } : { text: lastWords(step) });
      case 'continue':
        if (!outcome.uncounted && !this.spendStep()) return this.recover(stepLimit(this.limits));
        this.run.progress = outcome.progress;
        // The last answer is outdated, and would be written again with every step.
        if (session.reply && 'text' in session.reply) draft.save({ ...session, reply: null });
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

  private get mover(): Mover {
    return new Mover(this.draft, this.run, this.catalogue, this.limits);
  }

  private async end(session: SessionRecord, { result, error }: Outcome & { then: 'end' }, text: string) {
    const move = await this.mover.toCaller(session, result, error);
    return move === false ? this.rest(session, error ? { error } : { text }) : this.make(move);
  }

  /** If any of it fails, none of it has happened, and the sender is told why. */
  tryTransfer(request: TransferRequest): Promise<Step | undefined> {
    return this.draft
      .tentatively(async () => this.make(await this.mover.move(request)))
      .catch((error: unknown) => {
        if (isOutage(error)) throw error;
        this.noteFailed('to' in request ? request.to : request.reached.key, error);
        // It counts as a step, or an `on_error` that leads back to the transfer would never end.
        return this.recover(this.spendStep() ? error : stepLimit(this.limits));
      });
  }

  noteFailed(to: string, error: unknown): void {
    const outcome = error instanceof TurnError || error instanceof Refusal ? error.code : 'internal_error';
    this.draft.failedTransfers.push({ from: this.draft.conversation.agent, to, outcome });
  }

  private async make(move: Move): Promise<Step | undefined> {
    if (!move) return undefined;
    if ('open' in move) return this.receive(move.open);
    if ('deliver' in move) return this.deliver(move.deliver);
    return 'rest' in move ? this.rest(await this.draft.session(this.run.session), move.rest) : move.step;
  }
}
