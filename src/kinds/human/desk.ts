import { Injectable } from '@nestjs/common';
import { Refusal } from '../../common/errors';
import { agentToStart } from '../../conversations/agent-access';
import { FrontDoor } from '../../conversations/front-door';
import { Intake } from '../../conversations/intake';
import { assertNoApproval } from '../../conversations/preconditions';
import type { RequestOptions } from '../../conversations/requests';
import type { Conversation } from '../../domain/conversation';
import type { Author } from '../../domain/event';
import type { Decision } from '../../domain/input';
import type { Principal } from '../../domain/principal';
import type { Session } from '../../domain/session';
import { asStaffTurn, sign, signatureOf } from '../../domain/staff';
import { setCause } from '../../domain/transfer-cause';
import { cancelTurn, close } from '../../engine/closing';
import type { Draft } from '../../engine/draft';
import { Engine } from '../../engine/engine';
import { beginJob, type OutcomeApplier } from '../../engine/outcome-applier';
import { screenOf } from '../../engine/screen';
import { DeskAccess, isDesk, notAtDesk } from './desk-access';
import { TAKEOVER_TURN } from './human';
import { notesOfRelease, type Ticket, ticketOf, unclaimed, type Waiting } from './ticket';

type Action = (draft: Draft, session: Session, waiting: Waiting) => unknown;

/** The desk has its own rule of who reaches what. The agents that follow work for the user, and not for the operator. */
const pastOwnership = (options: RequestOptions): RequestOptions => ({
  ...options,
  principal: { ...options.principal, reachesAll: true },
  caller: undefined,
});

function assertUnclaimed({ claim }: Ticket): void {
  if (claim)
    throw new Refusal(
      'already_claimed',
      `${claim.by?.name ?? claim.operator ?? 'An operator'} has claimed this conversation.`,
    );
}

function claimFor(principal: Principal, draft: Draft, session: Session): void {
  const signature = signatureOf(principal);
  const by = signature.by as Author | undefined;
  const claim = { operator: principal.owner, by, owedSince: draft.conversation.updatedAt };
  draft.save({ ...session, state: { ...(session.state as Waiting), claim } });
  // Without access control there is nobody to name.
  if (by) draft.log(session, { type: 'claim' }, signature);
}

/** What an operator does. */
@Injectable()
export class Desk {
  constructor(
    private readonly intake: Intake,
    private readonly door: FrontDoor,
    private readonly access: DeskAccess,
    private readonly engine: Engine,
  ) {}

  claim(id: string, options: RequestOptions): Promise<Conversation> {
    return this.atDesk(id, ['claim'], options, (draft, session, waiting) => {
      assertUnclaimed(waiting);
      claimFor(options.principal, draft, session);
    });
  }

  /** Any operator may, so that nobody is left with one who has gone home. */
  release(id: string, options: RequestOptions): Promise<Conversation> {
    return this.atDesk(id, ['release'], options, (draft, session, waiting) => {
      if (!waiting.claim) return;
      draft.save({ ...session, state: unclaimed(waiting, Date.now()) });
      draft.log(session, { type: 'release' }, notesOfRelease(waiting.claim));
    });
  }

  reply(id: string, written: string, options: RequestOptions): Promise<Conversation> {
    return this.asHolder(id, ['reply', written], options, async (draft, session, waiting) => {
      const text = (await screenOf(this.engine, draft, options)?.staffWords(written)) ?? written;
      const notes = { operator: options.principal.owner, ...signatureOf(options.principal) };
      draft.log(session, { type: 'message', role: 'assistant', text }, notes);
      const state = { ...waiting, claim: { ...waiting.claim, owedSince: undefined } };
      draft.save({ ...session, state, reply: { text } });
    });
  }

  note(id: string, written: string, options: RequestOptions): Promise<Conversation> {
    return this.act(id, ['note', written], options, async (draft) => {
      const text = (await screenOf(this.engine, draft, options)?.staffWords(written)) ?? written;
      // It begins no turn, or a client that has a question of the last one to answer would be too late.
      draft.stayInTurn();
      draft.log(await draft.session(), { type: 'note', text }, signatureOf(options.principal));
    });
  }

  close(id: string, options: RequestOptions): Promise<Conversation> {
    return this.asHolder(id, ['close'], options, (draft) => close(draft, signatureOf(options.principal)));
  }

  async decide(
    id: string,
    approvalId: string,
    decision: Decision,
    options: RequestOptions,
  ): Promise<Conversation> {
    const accepted = await this.door.decide(
      id,
      approvalId,
      decision,
      pastOwnership(options),
      (conversation) => {
        if (!this.access.reaches(conversation, options.principal)) throw notAtDesk();
        if (!conversation.approval?.decider)
          throw new Refusal('forbidden', "This approval is the user's to decide.");
      },
    );
    return accepted.conversation;
  }

  handBack(id: string, note: string, options: RequestOptions): Promise<Conversation> {
    return this.asHolder(id, ['return', note], options, async (draft, _session, state) => {
      if (!this.engine.outsideCallers.nearest(draft.conversation))
        throw new Refusal('handoff_not_allowed', 'No agent waits for this conversation. Transfer it to one.');
      const result = (await screenOf(this.engine, draft, options)?.staffWords(note)) ?? note;
      await this.beginJob(draft, options).apply({ outcome: { then: 'end', state, result } });
      sign(draft.entries, 'transfer', options.principal);
      setCause(draft.entries, { type: 'operator', action: 'return' });
    });
  }

  handOn(id: string, to: string, reason: string | null, options: RequestOptions): Promise<Conversation> {
    return this.asHolder(id, ['transfer', to, reason], options, async (draft, session, waiting) => {
      const target = agentToStart(this.engine.catalogue, options.principal, to);
      const { key } = target;
      if (key === session.agent) throw new Refusal('already_active', `"${to}" already has the conversation.`);
      const allowed = this.engine.catalogue.of(session)?.handoffs?.map((handoff) => handoff.to);
      if (
        allowed?.includes(key) === false &&
        !draft.conversation.callers.some(({ agent }) => agent === key)
      ) {
        throw new Refusal(
          'handoff_not_allowed',
          `"${session.agent}" may hand to: ${allowed.join(', ') || 'nobody'}.`,
        );
      }
      if (isDesk(target)) draft.save({ ...session, state: { ...waiting, hasMoved: true } });
      const words = (await screenOf(this.engine, draft, options)?.staffWords(reason, target)) ?? reason;
      await this.beginJob(draft, options).transfer({
        to: key,
        reason: words,
        seed: words,
        notes: { ...signatureOf(options.principal), cause: { type: 'operator', action: 'transfer' } },
      });
    });
  }

  /** Interrupts the agent, transfers and claims, in one commit. */
  takeOver(id: string, to: string | null, options: RequestOptions): Promise<Conversation> {
    const { principal } = options;
    return this.act(id, ['takeover', to], options, async (draft) => {
      const ticket = ticketOf(draft.base);
      if (ticket) {
        assertUnclaimed(ticket);
        throw new Refusal('already_active', 'It is at the desk already. Claim it.');
      }
      const key = this.deskToTake(draft.base, to, principal);
      await cancelTurn(this.engine, draft, pastOwnership(options));
      if (draft.base.jobs.length > 0) draft.beginTurn();
      draft.updateParts(TAKEOVER_TURN.holding(draft.conversation.turn));
      const request = {
        to: key,
        reason: null,
        seed: null,
        unconditional: true,
        notes: { ...signatureOf(principal), cause: { type: 'operator', action: 'takeover' } },
      };
      // An agent that ends on being cancelled may have given it back to this very desk.
      if (draft.conversation.agent !== key) await this.beginJob(draft, options).transfer(request);
      const session = await draft.session();
      if (session.agent !== key)
        throw new Refusal(
          'agent_unavailable',
          `"${key}" could not take the conversation (${draft.failedTransfers.at(-1)?.outcome}).`,
        );
      claimFor(principal, draft, session);
    });
  }

  private deskToTake(conversation: Conversation, to: string | null, principal: Principal): string {
    const open = this.access.desksToTake(conversation, principal).map(({ key }) => key);
    const wanted = to === null ? open[0] : this.engine.catalogue.get(to).key;
    if (wanted !== undefined && open.includes(wanted)) return wanted;
    throw new Refusal(
      'handoff_not_allowed',
      `You may take it from "${conversation.agent}" to: ${open.join(', ') || 'no desk'} (human.takes_over).`,
    );
  }

  private beginJob(draft: Draft, options: RequestOptions): OutcomeApplier {
    draft.updateParts(asStaffTurn(draft.conversation));
    return beginJob(this.engine, draft, draft.conversation.session, pastOwnership(options));
  }

  private asHolder(
    id: string,
    request: unknown[],
    options: RequestOptions,
    action: Action,
  ): Promise<Conversation> {
    return this.atDesk(id, request, options, (draft, session, waiting) => {
      if (waiting.claim?.operator !== options.principal.owner)
        throw new Refusal('not_claimed', 'Claim the conversation first. An earlier claim may have lapsed.');
      return action(draft, session, waiting);
    });
  }

  private atDesk(
    id: string,
    request: unknown[],
    options: RequestOptions,
    action: Action,
  ): Promise<Conversation> {
    return this.act(id, request, options, async (draft) => {
      if (!this.access.isInLine(draft.base, options.principal)) throw notAtDesk();
      assertNoApproval(draft);
      const session = await draft.session();
      await action(draft, session, session.state as Waiting);
    });
  }

  private async act(
    id: string,
    request: unknown[],
    options: RequestOptions,
    action: (draft: Draft) => Promise<void>,
  ): Promise<Conversation> {
    const { conversation } = await this.intake.accept(
      id,
      ['desk', id, ...request],
      pastOwnership(options),
      async (draft) => {
        if (!this.access.reaches(draft.base, options.principal)) throw notAtDesk();
        await action(draft);
        return draft.base.session;
      },
    );
    return conversation;
  }
}
