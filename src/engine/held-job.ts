import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { backOff, untilAborted } from '../common/abort';
import { isOutage } from '../common/errors';
import type { Conversation } from '../domain/conversation';
import { cancelled, leftToAnother, turnAbandoned, turnTimeout } from '../domain/failures';
import type { Job } from '../domain/job';
import type { Step } from '../domain/outcome';
import type { Span } from '../observability/span';
import type { QueuedJob } from '../queue/job-queue';
import type { Notice } from '../store/notices';
import { adoptSessions } from './changed-agents';
import { commit } from './commit';
import type { Draft } from './draft';
import type { Engine } from './engine';

export type WorkResult = { step: Step } | { error: unknown };

/** A step that has outlived more workers than these is taken to be what kills them. */
export const MOST_CLAIMS = 2;

/** Without a `holder`, it commits only if an agent has been renamed. */
async function claim(engine: Engine, queued: QueuedJob, holder: string | undefined): Promise<Conversation> {
  const { draft } = await commit(engine, queued.conversation, async (draft) => {
    const job = draft.findJob(queued.id);
    if (!job || (queued.fresh && job.holder)) {
      draft.discard();
      return;
    }
    // Past its deadline, whoever has its agent has had their chance.
    await adoptSessions(engine, draft).catch((error: unknown) => {
      if (isOutage(error) || Date.now() < job.deadline) throw error;
    });
    if (holder) Object.assign(job, { holder, claims: (job.claims ?? 0) + 1 });
    else if (draft.sessions.length === 0) draft.discard();
  });
  return draft.discarded ? draft.base : draft.conversation;
}

/** One worker's hold on a job. It is lost when the turn is cancelled or deleted, or another worker claims it. */
export class HeldJob {
  private readonly controller = new AbortController();
  readonly signal: AbortSignal = this.controller.signal;
  private readonly span: Span;
  private readonly timer: NodeJS.Timeout;
  private readonly stopListening: () => void;
  private failure?: string;
  private working = false;
  private windingDown = false;
  private gone = false;

  /** Nothing if the job is over. After a claim, whoever held the job before cannot commit to it. */
  static async take(engine: Engine, queued: QueuedJob): Promise<HeldJob | undefined> {
    const holder = queued.fresh ? queued.holder : randomUUID();
    const conversation = queued.committed ?? (await claim(engine, queued, holder));
    const job = conversation.jobs.find((one) => one.id === queued.id && one.holder === holder);
    return job && new HeldJob(engine, conversation, job);
  }

  private constructor(
    private readonly engine: Engine,
    /** The newest version that this worker knows. */
    public conversation: Conversation,
    private readonly taken: Job,
  ) {
    // Every item of a map listens to the signal.
    setMaxListeners(0, this.signal);
    const { id, agent } = conversation;
    const attributes = { 'baton.conversation': id, 'gen_ai.conversation.id': id, 'gen_ai.agent.name': agent };
    this.span = engine.telemetry.span(() => ({ name: 'turn', attributes }), taken.trace);
    this.stopListening = engine.notices.listen(conversation.id, (notice) => void this.hear(notice));
    const timeOut = () => this.controller.abort(turnTimeout(engine.limits));
    this.timer = setTimeout(timeOut, taken.deadline - Date.now());
    if (taken.deadline <= Date.now()) timeOut();
    if ((taken.claims ?? 0) > MOST_CLAIMS) this.controller.abort(turnAbandoned());
  }

  get traceparent(): string | undefined {
    return this.span.traceparent;
  }

  /** The job at its next step, if this worker is to take that. */
  next(): Job | undefined {
    return this.windingDown ? undefined : this.jobIn(this.conversation);
  }

  /** Settles at once when the hold is lost or the turn's time is up, even if the work goes on. */
  async attempt(work: Promise<Step>): Promise<WorkResult> {
    this.working = true;
    try {
      return { step: await untilAborted(work, this.signal) };
    } catch (error) {
      return { error };
    } finally {
      this.working = false;
    }
  }

  /** Commits only if the job is still this worker's and still at that step, and tells whether it was. */
  async commit(job: Job, change: (draft: Draft, job: Job) => unknown): Promise<boolean> {
    const draft = await this.commitThroughOutages(async (draft) => {
      const current = this.jobIn(draft.conversation);
      if (current?.step === job.step) await change(draft, current);
      else draft.discard();
    });
    this.learn(draft.discarded ? draft.base : draft.conversation);
    if (!draft.discarded) this.failure = draft.failure;
    return !draft.discarded;
  }

  /** Lets the running step finish, but begins no more. */
  windDown(): void {
    this.windingDown = true;
  }

  letGo(reason = leftToAnother()): void {
    this.gone = true;
    this.controller.abort(reason);
  }

  close(): void {
    clearTimeout(this.timer);
    this.stopListening();
    this.span.end(this.failure);
  }

  /** So that a finished call is not lost to an outage of the store, even one that outlasts the turn's time. */
  private async commitThroughOutages(change: (draft: Draft) => unknown): Promise<Draft> {
    for (let attempt = 0; ; attempt++) {
      try {
        return (await commit(this.engine, this.conversation, change)).draft;
      } catch (error) {
        if (!isOutage(error) || this.gone) throw error;
        await sleep(backOff(attempt, 50, 1000));
      }
    }
  }

  private jobIn({ jobs }: Conversation): Job | undefined {
    const { id, holder } = this.taken;
    return this.gone ? undefined : jobs.find((job) => job.id === id && job.holder === holder);
  }

  private learn(conversation: Conversation): void {
    if (conversation.version >= this.conversation.version) this.conversation = conversation;
  }

  /** Stops the running step if the hold is lost. */
  private async hear(notice: Notice): Promise<void> {
    if (notice.kind !== 'changed' || (notice.at && notice.at.version <= this.conversation.version)) return;
    const latest =
      notice.conversation ??
      (await this.engine.store.conversation(this.conversation.id).catch(() => this.conversation));
    if (latest) this.learn(latest);
    if (!this.working || (latest && this.jobIn(this.conversation))) return;
    this.letGo(latest?.jobs.some(({ id }) => id === this.taken.id) ? leftToAnother() : cancelled());
  }
}
