import type { Catalogue } from '../agents/catalogue';
import { Refusal } from '../common/errors';
import { quoted } from '../common/nearest';
import { agentGone, conversationEnded } from '../domain/failures';
import { POLL } from '../domain/input';
import type { Session } from '../domain/session';
import type { Draft } from '../engine/draft';

export function assertAtRest({ conversation }: Draft): void {
  if (conversation.jobs.length > 0) {
    throw new Refusal(
      'busy',
      'A turn is still running. Wait for it to end, or cancel it. On /v1, a message can have when_busy: "queue", and a transfer interrupt: true.',
      {
        next_actions: [],
      },
    );
  }
  if (conversation.status === 'ended' && !conversation.lacksAgent) throw conversationEnded();
}

export function assertNotWorking(draft: Draft, session: string): void {
  if (draft.jobOn(session))
    throw new Refusal('busy', 'The session is busy. Allowed events: poll.', { next_actions: [POLL] });
}

export const notTheirsToDecide = () =>
  new Refusal('forbidden', 'A colleague must decide this approval, at the desk.');

export function assertNoApproval({ conversation: { approval, nextActions } }: Draft): void {
  if (!approval) return;
  const { approval_id, name, decider } = approval;
  const way = decider
    ? 'a colleague must decide it.'
    : `decide it, or cancel. Allowed events: ${nextActions.join(', ')}.`;
  throw new Refusal('approval_pending', `The approval ${approval_id} of ${name} is pending: ${way}`, {
    approval_id,
    next_actions: nextActions,
  });
}

export function assertAllowed(
  catalogue: Catalogue,
  session: Session,
  parked: boolean,
  event: string,
  hidden: readonly string[],
): void {
  const agent = catalogue.of(session);
  if (!agent) throw agentGone(session.agent);
  const allowed = agent.behaviour.nextActions(session.state, parked).filter((one) => !hidden.includes(one));
  if (allowed.includes(event)) return;
  const message = `The event ${quoted(event)} is not allowed now. Allowed events: ${allowed.join(', ') || 'none'}.`;
  throw new Refusal('event_not_allowed', message, { next_actions: allowed });
}
