import type { Agent, Outcome, Provenance, Scope } from '../agents/agent';
import type { Catalogue } from '../agents/catalogue';
import type { JsonObject } from '../common/json';
import { type LogQuery, select } from '../store/log-query';
import type { ConversationRecord, EventBody, LogEntry, SessionRecord } from '../store/records';

import type { Draft, LoopStore } from './draft';
import { agentGone } from './failures';

export interface Emitted {
  body: EventBody;
  notes?: JsonObject;
  provenance?: Provenance;
}

/** A finished step, ready to be committed. */
export interface Step {
  outcome: Outcome;
  emitted?: Emitted[];
  contextUpdate?: JsonObject;
}

/** Collects what a step emits, so that a step which fails leaves nothing behind. */
export class StepScope implements Scope {
  readonly state: unknown;
  context: JsonObject;
  private readonly emitted: Emitted[] = [];
  private contextUpdate?: JsonObject;

  constructor(
    private readonly store: LoopStore,
    readonly agent: Agent,
    readonly conversation: ConversationRecord,
    readonly session: SessionRecord,
    /** The end of the log, which is not stored yet. */
    private readonly pending: readonly LogEntry[] = [],
  ) {
    this.state = session.state;
    this.context = conversation.context;
  }

  /** For a step that is part of that draft's commit. */
  static within(
    { store, conversation, entries }: Draft,
    catalogue: Catalogue,
    session: SessionRecord,
  ): StepScope {
    const agent = catalogue.of(session);
    if (!agent) throw agentGone(session.agent);
    return new StepScope(store, agent, conversation, session, entries);
  }

  emit(body: EventBody, notes?: JsonObject, provenance?: Provenance): void {
    this.emitted.push({ body, notes, provenance });
  }

  say(text: string): void {
    this.emit({ type: 'message', role: 'assistant', text });
  }

  updateContext(update: JsonObject): void {
    this.context = { ...this.context, ...update };
    this.contextUpdate = { ...this.contextUpdate, ...update };
  }

  async history(query: Omit<LogQuery, 'limit' | 'upTo'>): Promise<LogEntry[]> {
    const upTo = this.conversation.seq - this.pending.length;
    const stored =
      upTo > (query.after ?? 0) ? await this.store.log(this.conversation.id, { ...query, upTo }) : [];
    return this.pending.length > 0 ? select([...stored, ...this.pending], query) : stored;
  }

  finish(outcome: Outcome): Step {
    return { outcome, emitted: this.emitted, contextUpdate: this.contextUpdate };
  }
}
