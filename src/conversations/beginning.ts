import { randomUUID } from 'node:crypto';
import type { JsonObject } from '../common/json';
import type { User } from '../common/user.dto';
import type { ConversationRecord } from '../store/records';
import type { Principal } from './principal';

export interface Beginning {
  agent: string;
  user?: User | null;
  seed?: string | null;
  context?: JsonObject | null;
  /** A first event, in place of the agent's greeting. */
  first?: Message;
  /** For a side conversation: the one whose invoker starts it, and the agent that called the invoker. */
  parent?: { id: string; agent: string };
  followsBlocks?: boolean;
}

export interface Message {
  event: string;
  text: string;
}

export function newConversation(
  { agent, context, parent, followsBlocks }: Beginning,
  principal: Principal,
): ConversationRecord {
  const now = Date.now();
  return {
    id: randomUUID(),
    version: 0,
    owner: principal.owner,
    authenticated: principal.user !== undefined,
    parent: parent?.id ?? null,
    agent,
    session: randomUUID(),
    status: 'idle',
    nextActions: [],
    context: context ?? {},
    followsBlocks,
    callers: [],
    runs: [],
    seq: 0,
    turn: 0,
    openReceipts: [],
    createdAt: now,
    updatedAt: now,
  };
}
