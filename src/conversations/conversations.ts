import { Injectable } from '@nestjs/common';
import { APPROVE, REJECT } from '../agents/agent';
import { Catalogue } from '../agents/catalogue';
import { Refusal } from '../common/errors';
import { BatonConfig } from '../config/baton-config';
import { Notices } from '../store/notices';
import type { ConversationRecord, Input, SessionRecord } from '../store/records';
import { Store } from '../store/store';

import { type Beginning, type Message, newConversation } from './beginning';
import type { Draft } from './draft';
import { Elsewhere } from './elsewhere';
import { cancelled, transferLimit } from './failures';
import { type Accepted, Intake, type RequestOptions } from './intake';
import { conversationNotFound } from './ledger';
import { assertAllowed, assertAtRest, assertNoApproval } from './preconditions';
import { mayReach, type Principal } from './principal';

import { transfer } from './transfer';

export interface Decision {
  approved: boolean;
  note: string | null;
}

/** What can be done to a conversation from outside. Each method returns once its input is committed. */
@Injectable()
export class Conversations {
  constructor(
    private readonly intake: Intake,
    private readonly elsewhere: Elsewhere,
    private readonly store: Store,
    private readonly notices: Notices,
    private readonly catalogue: Catalogue,
    private readonly config: BatonConfig,
  ) {}

  async get(id: string, principal: Principal): Promise<ConversationRecord> {
    const conversation = await this.store.conversation(id);
    if (!conversation || !mayReach(principal, conversation)) throw conversationNotFound();
    return conversation;
  }

  /** As `get`, after taking in what may have been said to a peer directly. */
  async current(id: string, principal: Principal): Promise<ConversationRecord> {
    const conversation = await this.get(id, principal);
    if (!conversation.standing?.mayLag) return conversation;
    await this.elsewhere.catchUp(conversation);
    return this.get(id, principal);
  }

  start(opening: Beginning, options: RequestOptions): Promise<Accepted> {
    const { principal } = options;
    if (principal.role === 'user' && (opening.user || opening.context)) {
      throw new Refusal('forbidden', 'The role user may not set `context` or `user_info`.');
    }
    const { context, ...identity } = opening;
    // A side conversation copies its parent's context, which may have changed by the second try.
    const request = ['start', opening.parent ? identity : opening];
    return this.intake.accept(newConversation(opening, principal), request, options, async (draft) => {
      const user = principal.user === undefined ? (opening.user ?? null) : principal.user;
      const { id } = draft.createSession(
        this.catalogue.available(opening.agent),
        user,
        draft.conversation.session,
      );
      const advance = this.intake.beginRun(draft, id, options);
      const { seed = null, first, parent } = opening;
      const step = await advance.hear({ type: 'start', seed, from: parent?.agent ?? null, reason: seed });
      await advance.follow(first ? { ...step, emitted: [] } : step);
      if (first) await this.sendAfterOpening(draft, first, options);
      return id;
    });
  }

  /** To the active session. */
  async send(id: string, message: Message, options: RequestOptions): Promise<Accepted> {
    return this.intake.accept(
      await this.current(id, options.principal),
      ['send', id, message],
      options,
      async (draft) => {
        assertAtRest(draft);
        return this.deliver(draft, await draft.session(), message, options);
      },
    );
  }

  /** To any session. One that is parked takes the conversation back, even while another works. */
  async sendToSession(
    session: SessionRecord,
    known: ConversationRecord,
    message: Message,
    options: RequestOptions,
  ): Promise<Accepted> {
    // If a peer calls back while no turn waits on it, somebody has talked to it directly.
    const mayLag =
      known.standing?.mayLag === true || (known.session !== session.id && !known.standing?.ticket);
    if (mayLag) await this.elsewhere.catchUp(known);
    return this.intake.accept(
      mayLag ? known.id : known,
      ['event', session.id, message],
      options,
      async (draft) => {
        if (draft.runOn(session.id)) {
          throw new Refusal('busy', 'The session is busy. Allowed events: poll.', { next_actions: ['poll'] });
        }
        return this.deliver(draft, await draft.session(session.id), message, options);
      },
    );
  }

  async forceTransfer(
    id: string,
    to: string,
    reason: string | null,
    options: RequestOptions,
  ): Promise<Accepted> {
    const before = await this.current(id, options.principal);
    const accepted = await this.intake.accept(
      before,
      ['transfer', id, to, reason],
      options,
      async (draft) => {
        this.catalogue.available(to);
        assertAtRest(draft);
        assertNoApproval(draft);
        const { agent, session } = draft.conversation;
        if (agent === to || (await draft.session()).agent === to)
          throw new Refusal('already_active', `"${to}" already has the conversation.`);
        const advance = this.intake.beginRun(draft, session, options);
        await advance.follow(await advance.tryTransfer({ to, reason, seed: reason, unconditional: true }));
        return session;
      },
    );
    // A return skips whoever was called since, and nothing will come back to them.
    const placesOf = ({ session, callers }: ConversationRecord) => [
      session,
      ...callers.map((caller) => caller.session),
    ];
    const left = placesOf(before).filter((session) => !placesOf(accepted.conversation).includes(session));
    if (left.length > 0)
      await this.elsewhere.release(
        (await this.store.sessionsOf(id)).filter((session) => left.includes(session.id)),
        'leave',
      );
    return accepted;
  }

  decide(id: string, approvalId: string, decision: Decision, options: RequestOptions): Promise<Accepted> {
    return this.intake.accept(id, ['decide', id, approvalId, decision], options, async (draft) => {
      if (draft.conversation.approval?.approval_id === approvalId)
        return this.resume(draft, decision, options);
      const asked = await this.store.log(id, { types: ['approval_requested'] });
      throw asked.some(({ event }) => 'approval_id' in event && event.approval_id === approvalId)
        ? new Refusal('approval_decided', 'This approval has already been decided, or was cancelled.')
        : new Refusal('approval_not_found', 'The conversation has no approval with this id.');
    });
  }

  /** Ends the running turn or the pending approval, if there is one. What has finished is kept. */
  async cancel(id: string, options: RequestOptions): Promise<Accepted> {
    let stopped: SessionRecord[] = [];
    const accepted = await this.intake.accept(id, ['cancel', id], options, async (draft) => {
      stopped = [];
      if (draft.conversation.approval) this.intake.beginRun(draft, draft.conversation.session, options);
      for (let run; (run = draft.conversation.runs[0]);) {
        stopped.push(await draft.session(run.session));
        draft.closeStep(run);
        const advance = this.intake.advance(draft, run.id);
        await advance.follow(await advance.recover(cancelled()));
      }
      return draft.conversation.session;
    });
    await this.elsewhere.release(stopped, 'cancel');
    return accepted;
  }

  async delete(id: string, principal: Principal): Promise<void> {
    await this.get(id, principal);
    // Children first: if this stops half-way, a repeat still finds the rest.
    for (const member of (await this.store.family(id)).reverse()) {
      const sessions = await this.store.delete(member);
      this.notices.publish(member, { kind: 'changed' });
      await this.elsewhere.release(sessions, 'delete');
    }
  }

  private async resume(draft: Draft, decision: Decision, options: RequestOptions): Promise<string> {
    const { session } = draft.conversation;
    await this.intake.beginRun(draft, session, options).take({ type: 'decision', ...decision });
    return session;
  }

  async sendAfterOpening(draft: Draft, message: Message, options: RequestOptions): Promise<void> {
    const [opening] = draft.conversation.runs;
    if (opening) opening.inbox = { type: 'event', ...message };
    else await this.deliver(draft, await draft.session(), message, options);
  }

  private async deliver(draft: Draft, session: SessionRecord, message: Message, options: RequestOptions) {
    const parked = session.id !== draft.conversation.session;
    if (draft.conversation.approval && !parked && [APPROVE, REJECT].includes(message.event)) {
      return this.resume(draft, { approved: message.event === APPROVE, note: message.text || null }, options);
    }
    assertNoApproval(draft);
    assertAllowed(this.catalogue, session, parked, message.event);
    let input: Input = { type: 'event', ...message };
    let { hops = 0 } = options;
    if (parked) {
      if (options.principal.role === 'user')
        throw new Refusal('forbidden', 'The role user may not move a conversation to another session.');
      hops = 1 + Math.max(hops, ...draft.conversation.runs.map((run) => run.hops));
      if (hops > this.config.limits.transfers_per_turn) {
        throw new Refusal('transfer_limit', transferLimit(this.config.limits).message);
      }
      const senderWorks = draft.runOn(draft.conversation.session) !== undefined;
      const from = await transfer(draft, this.catalogue, {
        to: session,
        kind: 'return',
        reason: message.text,
        senderWorks,
      });
      input = { type: 'return', ...message, from: from.agent };
      // Whoever polls this session now waits for its own answer, no longer for the other run's.
      for (const run of draft.conversation.runs) if (run.origin === session.id) run.origin = run.session;
    }
    await this.intake.beginRun(draft, session.id, { ...options, hops }).take(input);
    return session.id;
  }
}
