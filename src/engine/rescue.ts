import type { Failure } from '../common/errors';
import { ASIDE } from '../domain/aside';
import type { Job } from '../domain/job';
import type { Session } from '../domain/session';
import { asStaffTurn } from '../domain/staff';
import type { TransferToAgent } from '../domain/transfer-request';
import type { Draft } from './draft';
import type { Engine } from './engine';

/** The transfer that takes the place of a failure which would end the turn, if the session's agent has `on_failure`. */
export function rescueFor(
  { catalogue, queue }: Engine,
  { conversation }: Draft,
  job: Job,
  session: Session,
  { code, message }: Failure,
): TransferToAgent | undefined {
  const to = catalogue.of(session)?.onFailure;
  // Otherwise it is not the user's turn that ends, or there is nowhere to hand it to.
  const endsTurn =
    session.id === conversation.session &&
    conversation.jobs.length === 1 &&
    !conversation.parent &&
    !ASIDE.of(conversation);
  if (!to || !endsTurn || !queue || job.isRescue || code === 'cancelled') return undefined;
  return {
    to,
    reason: `The turn has failed (${code}).`,
    seed: null,
    unconditional: true,
    notes: { cause: { type: 'on_failure', code, message } },
  };
}

/**
 * Puts a new job in the place of one that may have used up its time or its steps. It gets one transfer more,
 * unless that leads to another service, with which it might go round for ever.
 */
export function beginRescue(
  { catalogue, limits }: Engine,
  draft: Draft,
  failed: Job,
  session: Session,
  { to }: TransferToAgent,
  { code, message }: Failure,
): Job {
  const { origin, inbox, trace, caller } = failed;
  const isLocal = !catalogue.find(to)?.behaviour.open;
  const hops = isLocal ? Math.min(failed.hops, limits.transfers_per_turn - 1) : failed.hops;
  draft.log(session, { type: 'note', text: `${code}: ${message}`, code, message }, { by: { name: 'Baton' } });
  draft.updateParts(asStaffTurn(draft.conversation));
  draft.rescued = { agent: session.agent, code };
  draft.endJob(failed.id);
  const job = draft.addJob(session.id, {
    hops,
    deadline: Date.now() + limits.turn_seconds * 1000,
    trace,
    caller,
  });
  return Object.assign(job, { origin, inbox, isRescue: true });
}
