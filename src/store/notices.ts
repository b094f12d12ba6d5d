import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import type { Conversation } from '../domain/conversation';
import type { Delta, LogEntry } from '../domain/event';
import type { Changed } from './database';
import { StreamedTexts } from './streamed-texts';

/** Text in the making, which belongs after the event `after`. A step that is made again has another `first`. */
export interface DeltaNotice {
  kind: 'delta';
  delta: Delta;
  after: number;
  first?: boolean;
  /** How much of its step's text came before it. A replica of format 1 does not say. */
  offset?: number;
}

export type Notice =
  /** A hint. Without its details, the listener reads them from the store. */
  { kind: 'changed'; conversation?: Conversation; entries?: LogEntry[]; at?: Changed['at'] } | DeltaNotice;

type Listener = (notice: Notice) => void;

/** Without a conversation, any may have changed. */
type ListenerToAll = (conversation?: string, mayBeInLine?: boolean) => void;

/** Tells whoever waits on a conversation that something happened to it. */
@Injectable()
export class Notices {
  private readonly listeners = new Map<string, Set<Listener>>();
  private readonly listenersToAll = new Set<ListenerToAll>();

  /** The highest that have been heard of. The notices of two replicas can overtake each other. */
  private readonly versions = new LRUCache<string, number>({ max: 1000 });
  private streamed?: StreamedTexts;

  /** Takes deltas to the other replicas, if there are any. */
  relay?: (conversation: string, notice: DeltaNotice) => void;

  stream(conversation: string, notice: DeltaNotice): void {
    this.publish(conversation, notice);
    this.relay?.(conversation, notice);
  }

  /** The text that has been streamed since the event `seq`. */
  streamedAfter(conversation: string, seq: number): string | undefined {
    return this.streamed?.after(conversation, seq);
  }

  /** What a listener that begins now has missed of the message in the making. */
  streamedSoFar(conversation: string): DeltaNotice[] {
    return this.streamed?.replay(conversation) ?? [];
  }

  /** Whether no later version has been heard of, so that whoever listens from now on misses none. */
  isNewest({ id, version }: Conversation): boolean {
    return this.versions.peek(id) === version;
  }

  /** After notices may have been lost. */
  resync(): void {
    this.versions.clear();
    for (const listeners of [...this.listeners.values()])
      for (const listener of listeners) listener({ kind: 'changed' });
    for (const listener of this.listenersToAll) listener();
  }

  publish(conversation: string, notice: Notice): void {
    if (notice.kind === 'delta') this.streamed ??= new StreamedTexts();
    else this.noteVersion(conversation, (notice.conversation ?? notice.at)?.version);
    this.streamed?.hear(conversation, notice);
    for (const listener of this.listeners.get(conversation) ?? []) listener(notice);
    if (this.listenersToAll.size === 0 || notice.kind === 'delta') return;
    const { conversation: changed, at } = notice;
    const mayBeInLine = changed ? changed.whileIdle?.inLine !== undefined : at?.inLine !== false;
    for (const listener of this.listenersToAll) listener(conversation, mayBeInLine);
  }

  /** Hears of each commit and deletion. Returns the function that stops listening. */
  listenToAll(listener: ListenerToAll): () => void {
    this.listenersToAll.add(listener);
    return () => void this.listenersToAll.delete(listener);
  }

  /** Settles once the conversation has changed since that version, or after `ms`. */
  nextChange({ id, version }: Conversation, ms: number): Promise<void> {
    if ((this.versions.peek(id) ?? 0) > version) return Promise.resolve();
    return new Promise((resolve) => {
      const done = () => {
        clearTimeout(timer);
        stopListening();
        resolve();
      };
      const timer = setTimeout(done, ms);
      const stopListening = this.listen(id, ({ kind }) => kind === 'changed' && done());
    });
  }

  /** Returns the function that stops listening. */
  listen(conversation: string, listener: Listener): () => void {
    const listeners = this.listeners.get(conversation) ?? new Set();
    this.listeners.set(conversation, listeners.add(listener));
    return () => {
      if (listeners.delete(listener) && listeners.size === 0) this.listeners.delete(conversation);
    };
  }

  private noteVersion(conversation: string, version: number | undefined): void {
    if (version === undefined) this.versions.delete(conversation);
    else if (version > (this.versions.peek(conversation) ?? 0)) this.versions.set(conversation, version);
  }
}
