import { Injectable } from '@nestjs/common';
import { Catalogue } from '../agents/catalogue';
import { Refusal } from '../common/errors';
import type { Draft } from '../conversations/draft';
import { Intake, type RequestOptions } from '../conversations/intake';
import type { ConversationRecord, SessionRecord } from '../store/records';
import { Store } from '../store/store';
import { hasCaller, type Waiting } from './human';

type Action = (draft: Draft, session: SessionRecord, waiting: Waiting) => unknown;

const notAtDesk = () => new Refusal('conversation_not_found', 'No conversation with this id is at the desk.');

/** What an operator does. An operator reaches a conversation while, and only while, it is at the desk. */
@Injectable()
export class Desk {
  constructor(
    private readonly intake: Intake,
    private readonly store: Store,
    private readonly catalogue: Catalogue,
  ) {}

  async get(id: string): Promise<ConversationRecord> {
    const conversation = await this.store.conversation(id);
    if (!conversation?.standing?.ticket || conversation.parent) throw notAtDesk();
    return conversation;
  }

  claim(id: string, options: RequestOptions): Promise<ConversationRecord> {
    return this.act(id, ['claim'], options, (draft, session, waiting) => {
      if (waiting.claim)
        throw new Refusal(
          'already_claimed',
          `${waiting.claim.operator ?? 'An operator'} has claimed this conversation.`,
        );
      draft.save({ ...session, state: { ...waiting, claim: { operator: options.principal.owner } } });
    });
  }

  /** Any operator may, so that nobody is left with one who has gone home. */
  release(id: string, options: RequestOptions): Promise<ConversationRecord> {
    return this.act(id, ['release'], options, (draft, session, waiting) => {
      if (waiting.claim)
        draft.save({ ...session, state: { ...waiting, claim: null, unclaimedAt: Date.now() } });
    });
  }

  reply(id: string, text: string, options: RequestOptions): Promise<ConversationRecord> {
    return this.asHolder(id, ['reply', text], options, (draft, session) => {
      draft.log(session, { type: 'message', role: 'assistant', text }, { operator: options.principal.owner });
      draft.save({ ...session, reply: { text } });
    });
  }

  handBack(id: string, note: string, options: RequestOptions): Promise<ConversationRecord> {
    return this.asHolder(id, ['return', note], options, (draft, session, state) => {
      if (!hasCaller(draft.conversation))
        throw new Refusal('handoff_not_allowed', 'No agent waits for this conversation. Transfer it to one.');
      return this.intake
        .beginRun(draft, session.id, options)
        .follow({ outcome: { then: 'end', state, result: note } });
    });
  }

  handOn(
    id: string,
    to: string,
    reason: string | null,
    options: RequestOptions,
  ): Promise<ConversationRecord> {
    return this.asHolder(id, ['transfer', to, reason], options, async (draft, session) => {
      this.catalogue.available(to);
      if (to === session.agent) throw new Refusal('already_active', `"${to}" already has the conversation.`);
      const allowed = this.catalogue.of(session)?.handoffs?.map((handoff) => handoff.to);
      if (allowed?.includes(to) === false && !draft.conversation.callers.some(({ agent }) => agent === to)) {
        throw new Refusal(
          'handoff_not_allowed',
          `"${session.agent}" may hand to: ${allowed.join(', ') || 'nobody'}.`,
        );
      }
      const advance = this.intake.beginRun(draft, session.id, options);
      await advance.follow(await advance.tryTransfer({ to, reason, seed: reason }));
    });
  }

  private asHolder(
    id: string,
    request: unknown[],
    options: RequestOptions,
    action: Action,
  ): Promise<ConversationRecord> {
    return this.act(id, request, options, (draft, session, waiting) => {
      if (waiting.claim?.operator !== options.principal.owner)
        throw new Refusal('not_claimed', 'Claim the conversation first.');
      return action(draft, session, waiting);
    });
  }

  private async act(
    id: string,
    request: unknown[],
    options: RequestOptions,
    action: Action,
  ): Promise<ConversationRecord> {
    const principal = { ...options.principal, reachesAll: true };
    const { conversation } = await this.intake.accept(
      id,
      ['desk', id, ...request],
      { ...options, principal },
      async (draft) => {
        if (!draft.base.standing?.ticket || draft.base.parent) throw notAtDesk();
        const session = await draft.session();
        await action(draft, session, session.state as Waiting);
        return session.id;
      },
    );
    return conversation;
  }
}
