import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Outcome, WorkScope } from '../agents/agent';
import type { Catalogue } from '../agents/catalogue';
import { backOff, untilAborted } from '../common/abort';
import { isOutage } from '../common/errors';
import type { Limits } from '../config/settings';
import type { Job } from '../queue/turn-queue';
import type { Notice } from '../store/notices';
import type { ConversationRecord, Run, TransferToAgent } from '../store/records';
import { Advance } from './advance';
import type { Draft } from './draft';
import { agentGone, cancelled, handedOver, turnTimeout } from './failures';
import { Journal } from './journal';
import type { Ledger } from './ledger';
import { type Step, StepScope } from './step-scope';

const OUTAGE_PAUSE_MS = 250;

/** The loop: do a step's work, commit its outcome, and go on while the run is this worker's. */
export class RunDriver {
  private readonly controller = new AbortController();
  private conversation?: ConversationRecord;
  private holder?: string;
  private traceparent?: string;
  private failure?: string;
  private working = false;
  private windingDown = false;
  private gone = false;

  constructor(
    private readonly ledger: Ledger,
    private readonly catalogue: Catalogue,
    private readonly limits: Limits,
    private readonly job: Job,
  ) {}

  async drive(): Promise<void> {
    // Every item of a map listens to the signal.
    setMaxListeners(0, this.controller.signal);
    this.conversation = this.job.fresh
      ? await this.ledger.store.conversation(this.job.conversation)
      : await this.claim();
    const { deadline, trace } = this.ownRun(this.conversation) ?? {};
    if (deadline === undefined) return;
    const span = this.ledger.telemetry.span('turn', trace, { 'baton.conversation': this.job.conversation });
    this.traceparent = span.traceparent;
    const stopListening = this.ledger.notices.listen(
      this.job.conversation,
      (notice) => void this.notice(notice),
    );
    const timeOut = () => this.controller.abort(turnTimeout(this.limits));
    const timer = setTimeout(timeOut, deadline - Date.now());
    if (deadline <= Date.now()) timeOut();
    try {
      for (let run; !this.windingDown && (run = this.ownRun(this.conversation));) await this.takeStep(run);
    } finally {
      clearTimeout(timer);
      stopListening();
      span.end(this.failure);
    }
  }

  windDown(): void {
    this.windingDown = true;
  }

  letGo(reason = handedOver()): void {
    this.gone = true;
    this.controller.abort(reason);
  }

  private async takeStep(run: Run): Promise<void> {
    this.working = true;
    const result = await untilAborted(this.work(run), this.controller.signal).then(
      (step) => ({ step }),
      (error: unknown) => ({ error }),
    );
    this.working = false;
    if ('error' in result && isOutage(result.error)) return sleep(OUTAGE_PAUSE_MS);
    try {
      await this.conclude(run, result);
    } catch (error) {
      if (isOutage(error)) throw error;
      // The store refuses this outcome, but may still take the news that it did.
      await this.conclude(run, { error });
    }
  }

  private async conclude(run: Run, result: { step: Step } | { error: unknown }): Promise<void> {
    await this.commit(run, async (draft, current) => {
      draft.closeStep(current);
      const advance = new Advance(draft, run.id, this.catalogue, this.limits);
      draft.trace = this.traceparent;
      if (run.opening && 'error' in result) advance.noteFailed(run.opening.to, result.error);
      await advance.follow('step' in result ? result.step : await advance.recover(result.error));
      const last = draft.entries.at(-1)?.event;
      this.failure = last?.type === 'error' ? last.code : undefined;
    });
  }

  private async work(run: Run): Promise<Step> {
    const { store } = this.ledger;
    const { conversation, controller } = this;
    controller.signal.throwIfAborted();
    const session = await store.session(run.session);
    const agent = session && this.catalogue.of(session);
    if (!conversation || !session || !agent) throw agentGone(session?.agent ?? '');

    const earlier = run.journaled ? await store.journal(conversation.id, run.id) : [];
    const journal = new Journal(run, earlier, async (change) => {
      if (!(await this.commit(run, change))) throw handedOver();
    });
    const scope = Object.assign(new StepScope(store, agent, conversation, session), {
      signal: controller.signal,
      hops: run.hops,
      deadline: run.deadline,
      tail: (count) => store.tail(conversation.id, conversation.seq, count),
      once: (call) => journal.once(call),
      reportProgress: (progress) => journal.reportProgress(progress),
      traceparent: this.traceparent,
      observe: (kind, name, call) => this.ledger.telemetry.observe(kind, name, this.traceparent, call),
      stream: (text, speaker = conversation.agent) => {
        if (controller.signal.aborted) return;
        const delta = { type: 'delta', agent: speaker, text } as const;
        this.ledger.notices.stream(conversation.id, delta, this.conversation?.seq ?? 0);
      },
    } satisfies Partial<WorkScope>);
    return scope.finish(await (run.opening ? this.open(run.opening, scope) : agent.behaviour.work(scope)));
  }

  private async open(request: TransferToAgent, scope: WorkScope): Promise<Outcome> {
    const { to, seed, reason } = request;
    const { key: from, handoffs } = scope.agent;
    const history = handoffs?.find((handoff) => handoff.to === to)?.history;
    const opened = await this.catalogue
      .available(to)
      .behaviour.open?.({ from, seed, reason, history }, scope);
    return { then: 'transfer', state: scope.state, transfer: { ...request, opened, unconditional: true } };
  }

  /** Commits only if the run is still this worker's and still at that step, and tells whether it was. */
  private async commit(run: Run, change: (draft: Draft, run: Run) => unknown): Promise<boolean> {
    const changeIfOwn = (draft: Draft) => {
      const current = this.ownRun(draft.conversation);
      draft.discarded = current?.step !== run.step;
      return current && !draft.discarded && change(draft, current);
    };
    const draft = await this.patiently(run, () =>
      this.ledger.update(this.job.conversation, changeIfOwn, this.conversation),
    );
    this.learn(draft.discarded ? draft.base : draft.conversation);
    return !draft.discarded;
  }

  /** From here on, whoever held the run before cannot commit to it. */
  private async claim(): Promise<ConversationRecord> {
    this.holder = randomUUID();
    const { conversation } = await this.ledger.update(this.job.conversation, (draft) => {
      const run = draft.findRun(this.job.run);
      if (run) run.holder = this.holder;
      else draft.discarded = true;
    });
    return conversation;
  }

  /** Waits out an outage of the store, so that a finished call is not lost to it. */
  private async patiently<Result>(run: Run, use: () => Promise<Result>): Promise<Result> {
    for (let attempt = 0; ; attempt++) {
      try {
        return await use();
      } catch (error) {
        if (!isOutage(error) || this.gone || Date.now() > run.deadline) throw error;
        await sleep(backOff(attempt, 50, 1000));
      }
    }
  }

  private ownRun(conversation: ConversationRecord | undefined): Run | undefined {
    return this.gone
      ? undefined
      : conversation?.runs.find((run) => run.id === this.job.run && run.holder === this.holder);
  }

  private learn(conversation: ConversationRecord): void {
    if (conversation.version >= (this.conversation?.version ?? 0)) this.conversation = conversation;
  }

  /** Stops the running step when the turn is cancelled, deleted or claimed by another worker. */
  private async notice(notice: Notice): Promise<void> {
    if (notice.kind !== 'changed') return;
    const latest =
      notice.conversation ??
      (await this.ledger.store.conversation(this.job.conversation).catch(() => this.conversation));
    if (latest) this.learn(latest);
    if (!this.working || (latest && this.ownRun(this.conversation))) return;
    this.letGo(latest?.runs.some(({ id }) => id === this.job.run) ? handedOver() : cancelled());
  }
}
