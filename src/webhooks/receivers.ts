import { Injectable, type OnModuleInit, Optional } from '@nestjs/common';
import { DiscoveryService } from '@nestjs/core';
import { Rehearsal } from '../agents/rehearsal';
import { derivedUuid } from '../common/ids';
import { OutgoingHttp } from '../common/outgoing-http';
import { BatonConfig } from '../config/baton-config';
import { isImported } from '../conversations/imports';
import { eventFor } from '../conversations/visibility';
import type { LogEntry } from '../domain/event';
import type { Parcel } from '../domain/parcel';
import { ANYONE } from '../domain/principal';
import type { Draft } from '../engine/draft';
import { Engine } from '../engine/engine';
import type { Subscribers } from '../engine/subscribers';
import { Outbox } from '../queue/outbox';
import { Store } from '../store/store';
import type { CommittedEvent } from './listener';
import { listenerReceivers } from './listener-receivers';
import type { Filter, Receiver } from './receiver';
import { webhookReceivers } from './webhook-receivers';

const PATIENCE_MS = 10_000;
const MOST_AT_ONCE = 32;

/** Only where the event is in the log, so that its words go when its conversation does. */
interface OwedEvent {
  conversation: string;
  seq: number;
}

/** Tells webhooks and listeners of committed events, through the outbox. */
@Injectable()
export class Receivers implements Subscribers, OnModuleInit {
  private readonly all: Receiver[] = [];

  constructor(
    private readonly engine: Engine,
    private readonly outbox: Outbox,
    private readonly store: Store,
    private readonly config: BatonConfig,
    private readonly http: OutgoingHttp,
    private readonly discovery: DiscoveryService,
    @Optional() private readonly rehearsal?: Rehearsal,
  ) {}

  onModuleInit(): void {
    const { config, all } = this;
    all.push(
      ...webhookReceivers(config.section('webhooks'), this.http),
      ...listenerReceivers(this.discovery, config.problems),
    );
    for (const receiver of all) {
      this.outbox.register<OwedEvent>(receiver.key, {
        deliver: (owed, signal) => this.tell(receiver, owed, signal),
        patienceMs: PATIENCE_MS,
        mostAtOnce: MOST_AT_ONCE,
        receiver: receiver.name,
      });
    }
    if (all.length > 0 && !this.rehearsal) this.engine.subscribers = this;
  }

  async owedFor(draft: Draft): Promise<Parcel<OwedEvent>[]> {
    const { id: conversation, parent } = draft.conversation;
    // If a transfer leads to a side conversation, its events are logged again, in the user's.
    if (parent !== null) return [];
    const owed: Parcel<OwedEvent>[] = [];
    for (const entry of draft.entries) {
      if (isImported(entry, conversation)) continue;
      const contents = { conversation, seq: entry.event.seq };
      for (const { key, filters } of this.all)
        if (await this.passes(filters, entry, draft))
          owed.push({ lane: `${conversation}/${key}`, type: key, contents });
    }
    return owed;
  }

  deliver(owed: Parcel[]): void {
    this.outbox.offer(owed);
  }

  private async passes(filters: Filter[], { event, session }: LogEntry, draft: Draft): Promise<boolean> {
    const ofType = filters.filter(({ types }) => types?.includes(event.type) ?? true);
    if (ofType.length === 0) return false;
    if (ofType.some(({ agents }) => !agents)) return true;
    // An event may name a speaker behind a remote agent, which only its session tells.
    const own = (await draft.findSession(session))?.agent ?? event.agent;
    const keyOf = (name: string) => this.engine.catalogue.keyOf(name);
    const concerned = [own, event.agent, ...(event.type === 'transfer' ? [event.to] : [])].map(keyOf);
    return ofType.some(({ agents }) => agents?.some((name) => concerned.includes(keyOf(name))));
  }

  private async tell(
    receiver: Receiver,
    { conversation, seq }: OwedEvent,
    signal: AbortSignal,
  ): Promise<void> {
    const [entry] = await this.store.log(conversation, { after: seq - 1, upTo: seq });
    const event = entry && eventFor(ANYONE, entry);
    // The conversation has been deleted.
    if (!event) return;
    signal.throwIfAborted();
    const committed = { type: event.type, conversation_id: conversation, event } as CommittedEvent;
    await receiver.take(committed, { id: `msg_${derivedUuid(receiver.key, conversation, seq)}`, signal });
  }
}
