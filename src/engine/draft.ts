import { randomUUID } from 'node:crypto';
import type { Agent } from '../agents/agent';
import { Refusal, TurnError } from '../common/errors';
import type { JsonObject } from '../common/json';
import type { User } from '../common/user.dto';
import { ASIDE } from '../domain/aside';
import { type Conversation, copyOf } from '../domain/conversation';
import type { EventBody, LogEntry, Provenance } from '../domain/event';
import type { Job, JournalEntry } from '../domain/job';
import type { Parcel, ReleaseContents } from '../domain/parcel';
import type { Parts } from '../domain/part';
import type { Receipt } from '../domain/receipt';
import type { Session } from '../domain/session';
import { marked } from '../domain/staff';
import { sumOf, type Usage } from '../domain/usage';
import type { Checked } from '../guardrails/check';
import type { Change } from '../store/change';
import type { TurnStore } from '../store/store';

/** The next version of a conversation, while it is worked out. Nothing is stored until all of it is. */
export class Draft {
  conversation: Conversation;
  entries: LogEntry[] = [];
  absorbed: Change['absorbed'] = [];
  readonly journal: JournalEntry[] = [];
  readonly clearedJournals: string[] = [];
  readonly releases: Parcel<ReleaseContents>[] = [];
  links?: Change['links'];
  receipt?: Receipt;
  /** For the report of the commit. */
  readonly failedTransfers: { from: string; to: string; outcome: string }[] = [];
  endedJob = false;
  /** How those turns have ended that another follows in this commit. */
  readonly earlierTurns: { agent: string; failure?: string }[] = [];
  /** The failure that has been handed to an agent's `on_failure`. */
  rescued?: { agent: string; code: string };
  trace?: string;
  discarded = false;
  private time?: string;
  private changed = new Map<string, Session>();
  private readonly read = new Map<string, Session | undefined>();

  constructor(
    readonly store: TurnStore,
    readonly base: Conversation,
    /** What guardrails have said in this commit, on any try. Unset if there are none. */
    readonly verdicts?: Map<
      string,
      { checked: Promise<Checked>; tokens: { used?: Usage }; countedIn?: object }
    >,
  ) {
    this.conversation = copyOf(base);
    this.conversation.version++;
    this.conversation.updatedAt = Date.now();
  }

  get sessions(): Session[] {
    return [...this.changed.values()];
  }

  /** The code of the error that the new events end with, if they do. */
  get failure(): string | undefined {
    const last = this.entries.at(-1)?.event;
    return last?.type === 'error' ? last.code : undefined;
  }

  /** Nothing will be committed. */
  discard(): void {
    this.discarded = true;
  }

  updateContext(update: JsonObject): void {
    this.conversation.context = { ...this.conversation.context, ...update };
  }

  updateParts(update: Parts): void {
    this.conversation.parts = { ...this.conversation.parts, ...update };
  }

  addUsage(usage: Usage): void {
    const { conversation } = this;
    conversation.turnUsage = sumOf(conversation.turnUsage, usage);
    conversation.totalUsage = sumOf(conversation.totalUsage, usage);
  }

  beginTurn(): void {
    this.conversation.turn++;
    this.conversation.turnUsage = undefined;
  }

  /** For an input that begins no turn, though none is running. */
  stayInTurn(): void {
    const { turn, turnUsage } = this.base;
    Object.assign(this.conversation, { turn, turnUsage });
  }

  beginNextTurn(): void {
    if (this.endedJob) this.earlierTurns.push({ agent: this.conversation.agent, failure: this.failure });
    this.endedJob = false;
    this.beginTurn();
  }

  async findSession(id: string): Promise<Session | undefined> {
    if (!this.changed.has(id) && !this.read.has(id))
      this.read.set(id, await this.store.session(id, this.base));
    return this.changed.get(id) ?? this.read.get(id);
  }

  async session(id = this.conversation.session): Promise<Session> {
    const session = await this.findSession(id);
    if (!session) throw new Refusal('conversation_not_found', 'The conversation was deleted.');
    return session;
  }

  save(session: Session): Session {
    this.changed.set(session.id, session);
    return session;
  }

  createSession(agent: Agent, user: User | null, id: string = randomUUID()): Session {
    const { id: conversation, updatedAt: createdAt, session: active } = this.conversation;
    // The first agent may have been asked for by an alias.
    if (id === active) this.conversation.agent = agent.key;
    return this.save({
      id,
      conversation,
      agent: agent.key,
      kind: agent.kind,
      user,
      state: null,
      reply: null,
      createdAt,
    });
  }

  log(
    session: Pick<Session, 'id' | 'agent' | 'speaker'>,
    body: EventBody,
    notes?: JsonObject,
    provenance: Provenance = {},
  ): void {
    const { conversation } = this;
    const {
      agent = session.speaker ?? session.agent,
      at = (this.time ??= new Date(conversation.updatedAt).toISOString()),
    } = provenance;
    const event = Object.assign({ seq: ++conversation.seq, type: body.type, agent, at }, body);
    this.entries.push({
      event,
      session: session.id,
      turn: conversation.turn,
      usage: conversation.turnUsage,
      notes: marked(conversation, body, notes),
    });
  }

  /** A job that joins a running turn goes on counting that turn's transfers. */
  addJob(session: string, start: Pick<Job, 'hops' | 'deadline' | 'trace' | 'caller'>): Job {
    const { jobs } = this.conversation;
    this.trace ??= start.trace;
    const hops = Math.max(start.hops, ...jobs.map((job) => job.hops));
    const job = { id: randomUUID(), session, origin: session, step: 0, spentSteps: 0, ...start, hops };
    jobs.push(job);
    return job;
  }

  findJob(id: string): Job | undefined {
    return this.conversation.jobs.find((job) => job.id === id);
  }

  jobOn(session: string): Job | undefined {
    return this.conversation.jobs.find((job) => job.session === session);
  }

  /** The job's step is over, and with it the need for its journal. */
  closeStep(job: Job): void {
    if (job.journaled) this.clearedJournals.push(job.id);
    job.step++;
    job.journaled = job.progress = job.opening = job.claims = undefined;
  }

  endJob(id: string): void {
    this.endedJob = true;
    const aside = ASIDE.of(this.conversation);
    const ended = aside && this.findJob(id);
    if (ended)
      this.updateParts(ASIDE.holding({ ...aside, spent: { steps: ended.spentSteps, hops: ended.hops } }));
    this.conversation.jobs = this.conversation.jobs.filter((job) => job.id !== id);
  }

  noteFailedTransfer(to: string, error: unknown): void {
    const outcome = error instanceof TurnError || error instanceof Refusal ? error.code : 'internal_error';
    this.failedTransfers.push({ from: this.conversation.agent, to, outcome });
  }

  /** If `change` throws, the draft is as it was before. */
  async tentatively<Result>(change: () => Promise<Result>): Promise<Result> {
    const before = {
      conversation: copyOf(this.conversation),
      entries: [...this.entries],
      absorbed: [...this.absorbed],
      changed: new Map(this.changed),
    };
    try {
      return await change();
    } catch (error) {
      Object.assign(this, before);
      throw error;
    }
  }
}
