import { Inject, Injectable } from '@nestjs/common';
import { APPROVE, REJECT, USER_INPUT } from '../agents/agent';
import { Catalogue } from '../agents/catalogue';
import { Refusal } from '../common/errors';
import { Telemetry } from '../observability/telemetry';
import { Notices } from '../store/notices';
import type { Change, ConversationRecord } from '../store/records';
import { Store } from '../store/store';
import { reportCommit } from './commit-report';
import { Draft, type LoopStore } from './draft';
import { viewOf } from './views';

const MOST_CONFLICTS = 50;

export function conversationNotFound(): Refusal {
  return new Refusal('conversation_not_found', 'There is no conversation with this id.');
}

/** The only way to change a conversation: no lock is taken, and a commit checks the version. */
@Injectable()
export class Ledger {
  constructor(
    @Inject(Store) readonly store: LoopStore,
    readonly notices: Notices,
    private readonly catalogue: Catalogue,
    readonly telemetry: Telemetry,
  ) {}

  /**
   * `change` runs again on the newer version if another commit came first, so it makes no
   * outside call. `known` is a version to try first; version 0 is a conversation to create.
   */
  async update(id: string, change: (draft: Draft) => unknown, known?: ConversationRecord): Promise<Draft> {
    for (let conflicts = 0; conflicts < MOST_CONFLICTS; conflicts++) {
      const base =
        known && (conflicts === 0 || known.version === 0) ? known : await this.store.conversation(id);
      if (!base) throw conversationNotFound();
      const draft = new Draft(this.store, base);
      try {
        await change(draft);
      } catch (error) {
        // A refusal must rest on the latest version.
        const mayBeStale = base === known && base.version > 0;
        if (mayBeStale && (await this.store.conversation(id))?.version !== base.version) continue;
        throw error;
      }
      if (draft.discarded) return draft;
      if (await this.store.commit(await this.seal(draft))) {
        this.notices.publish(id, {
          kind: 'changed',
          conversation: draft.conversation,
          entries: draft.entries,
        });
        reportCommit(draft, this.telemetry, this.catalogue);
        return draft;
      }
    }
    throw new Refusal('busy', 'The conversation is being changed by too many requests at once.');
  }

  /** Works out what follows from the rest: the status, and the outcome of a turn that is over. */
  private async seal(draft: Draft): Promise<Change> {
    const { conversation, sessions, entries, journal, clearedJournals, receipt, absorbed } = draft;
    const change: Change = { conversation, sessions, entries, journal, clearedJournals, receipt, absorbed };
    if (receipt) conversation.openReceipts = [...conversation.openReceipts, receipt.key];
    if (conversation.runs.length > 0) {
      Object.assign(conversation, { status: 'working', nextActions: [], standing: undefined });
      return change;
    }
    const session = await draft.session();
    const { state } = session;
    const behaviour = this.catalogue.of(session)?.behaviour;
    const nextActions = conversation.handover?.result
      ? []
      : (behaviour?.nextActions(state, false) ?? [USER_INPUT]);
    conversation.nextActions = conversation.approval ? [APPROVE, REJECT] : nextActions;
    conversation.status = conversation.approval
      ? 'awaiting_approval'
      : nextActions.length > 0
        ? 'idle'
        : 'ended';
    conversation.standing =
      state === null || conversation.status !== 'idle'
        ? undefined
        : behaviour?.standing?.(state, conversation);
    change.settledReceipts = { keys: conversation.openReceipts, outcome: viewOf(conversation) };
    conversation.openReceipts = [];
    return change;
  }
}
