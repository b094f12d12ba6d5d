import { Injectable } from '@nestjs/common';
import type { ConversationRecord, LogEntry } from './records';

export interface Delta {
  type: 'delta';
  agent: string;
  text: string;
}

export type Notice =
  /** A hint. Without its details, the listener reads them from the store. */
  | { kind: 'changed'; conversation?: ConversationRecord; entries?: LogEntry[] }
  /** Text in the making, which belongs after the event `after`. */
  | { kind: 'delta'; delta: Delta; after: number };

type Listener = (notice: Notice) => void;

/** Tells whoever waits on a conversation that something happened to it. */
@Injectable()
export class Notices {
  private readonly listeners = new Map<string, Set<Listener>>();

  publish(conversation: string, notice: Notice): void {
    for (const listener of this.listeners.get(conversation) ?? []) listener(notice);
  }

  /** Returns the function that stops listening. */
  listen(conversation: string, listener: Listener): () => void {
    const listeners = this.listeners.get(conversation) ?? new Set();
    this.listeners.set(conversation, listeners.add(listener));
    return () => {
      if (listeners.delete(listener) && listeners.size === 0) this.listeners.delete(conversation);
    };
  }
}
