import { randomUUID } from 'node:crypto';
import type { Agent, Provenance } from '../agents/agent';
import { Refusal } from '../common/errors';
import type { JsonObject } from '../common/json';
import type { User } from '../common/user.dto';
import type {
  Change,
  ConversationRecord,
  EventBody,
  JournalEntry,
  LogEntry,
  Receipt,
  Run,
  SessionRecord,
} from '../store/records';
import type { Store } from '../store/store';

/** What the loop needs of a store. */
export type LoopStore = Pick<
  Store,
  'commit' | 'conversation' | 'session' | 'sessionsOf' | 'log' | 'tail' | 'journal'
>;

function copyOf(conversation: ConversationRecord): ConversationRecord {
  return { ...conversation, runs: conversation.runs.map((run) => ({ ...run })) };
}

/** The next version of a conversation, while it is worked out. Nothing is stored until all of it is. */
export class Draft {
  conversation: ConversationRecord;
  entries: LogEntry[] = [];
  absorbed: Change['absorbed'] = [];
  readonly journal: JournalEntry[] = [];
  readonly clearedJournals: string[] = [];
  receipt?: Receipt;
  /** For the report of the commit. */
  readonly failedTransfers: { from: string; to: string; outcome: string }[] = [];
  endedRun = false;
  trace?: string;
  /** Set it to commit nothing. */
  discarded = false;
  private changed = new Map<string, SessionRecord>();
  private readonly read = new Map<string, SessionRecord | undefined>();

  constructor(
    readonly store: LoopStore,
    readonly base: ConversationRecord,
  ) {
    this.conversation = { ...copyOf(base), version: base.version + 1, updatedAt: Date.now() };
  }

  get sessions(): SessionRecord[] {
    return [...this.changed.values()];
  }

  async findSession(id: string): Promise<SessionRecord | undefined> {
    if (!this.changed.has(id) && !this.read.has(id)) this.read.set(id, await this.store.session(id));
    return this.changed.get(id) ?? this.read.get(id);
  }

  async session(id = this.conversation.session): Promise<SessionRecord> {
    const session = await this.findSession(id);
    if (!session) throw new Refusal('conversation_not_found', 'The conversation was deleted.');
    return session;
  }

  save(session: SessionRecord): SessionRecord {
    this.changed.set(session.id, session);
    return session;
  }

  createSession(agent: Agent, user: User | null, id: string = randomUUID()): SessionRecord {
    const { id: conversation, updatedAt: createdAt } = this.conversation;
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
    session: Pick<SessionRecord, 'id' | 'agent' | 'speaker'>,
    body: EventBody,
    notes?: JsonObject,
    provenance: Provenance = {},
  ): void {
    const { conversation } = this;
    const { agent = session.speaker ?? session.agent, at = new Date(conversation.updatedAt).toISOString() } =
      provenance;
    const event = Object.assign({ seq: ++conversation.seq, type: body.type, agent, at }, body);
    this.entries.push({ event, session: session.id, turn: conversation.turn, notes });
  }

  /** Gives its id. A run that joins a running turn goes on counting that turn's transfers. */
  beginRun(session: string, hops: number, deadline: number, trace?: string): string {
    const { runs } = this.conversation;
    const id = randomUUID();
    this.trace ??= trace;
    hops = Math.max(hops, ...runs.map((run) => run.hops));
    runs.push({ id, session, origin: session, step: 0, spentSteps: 0, hops, deadline, trace });
    return id;
  }

  findRun(id: string): Run | undefined {
    return this.conversation.runs.find((run) => run.id === id);
  }

  runOn(session: string): Run | undefined {
    return this.conversation.runs.find((run) => run.session === session);
  }

  /** The run's step is over, and with it the need for its journal. */
  closeStep(run: Run): void {
    if (run.journaled) this.clearedJournals.push(run.id);
    run.step++;
    run.journaled = run.progress = run.opening = undefined;
  }

  endRun(id: string): void {
    this.endedRun = true;
    this.conversation.runs = this.conversation.runs.filter((run) => run.id !== id);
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
