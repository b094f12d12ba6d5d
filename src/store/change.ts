import type { Conversation, ConversationView } from '../domain/conversation';
import type { LogEntry } from '../domain/event';
import type { JournalEntry } from '../domain/job';
import type { Link } from '../domain/link';
import type { Parcel } from '../domain/parcel';
import type { Receipt } from '../domain/receipt';
import type { Session } from '../domain/session';

/** All that one commit writes. */
export interface Change {
  /** With its new version; version 1 creates it. */
  conversation: Conversation;
  /** The version that it replaces. */
  previous: Conversation;
  sessions: Session[];
  entries: LogEntry[];
  journal: JournalEntry[];
  /** Jobs whose journal is no longer needed. */
  clearedJournals: string[];
  parcels: Parcel[];
  links?: { added: Link[]; removed: string[] };
  receipt?: Receipt;
  settledReceipts?: { keys: string[]; outcome: ConversationView };
  /** A turn has failed in this commit, which lists can be filtered by. */
  hasFailed?: boolean;
  /** Conversations whose sessions and events became part of this one. */
  absorbed: { id: string; version: number }[];
}
