import { type Failure, Refusal, TurnError } from '../common/errors';

/** After these the turn must end, so no `on_error` or model gets to react. */
const FINAL_CODES = new Set(['cancelled', 'turn_timeout', 'turn_abandoned', 'step_limit', 'transfer_limit']);

export function isFinal({ code }: Failure): boolean {
  return FINAL_CODES.has(code);
}

export const stepLimit = ({ steps_per_turn }: { steps_per_turn: number }) =>
  new TurnError('step_limit', `The turn took more than ${steps_per_turn} steps (limits.steps_per_turn).`);

export const transferLimit = ({ transfers_per_turn }: { transfers_per_turn: number }) =>
  new TurnError(
    'transfer_limit',
    `The turn needed more than ${transfers_per_turn} transfers (limits.transfers_per_turn).`,
  );

export const turnTimeout = ({ turn_seconds }: { turn_seconds: number }) =>
  new TurnError('turn_timeout', `The turn took more than ${turn_seconds} s (limits.turn_seconds).`);

export const turnAbandoned = () =>
  new TurnError(
    'turn_abandoned',
    'The service died several times in the same step of this turn, so it is given up. What that step did is not known.',
  );

export const cancelled = () => new TurnError('cancelled', 'The turn was cancelled.');

export const LEFT_TO_ANOTHER = 'handed_over';

/** This worker stops, but the turn goes on: after a restart, or on another replica. */
export const leftToAnother = () => new TurnError(LEFT_TO_ANOTHER, 'The turn goes on elsewhere.');

/** Whether the work that `signal` stopped is wanted by nobody, now or later. */
export function isGivenUp(signal: AbortSignal): boolean {
  return signal.aborted && (signal.reason as Partial<Failure>).code !== LEFT_TO_ANOTHER;
}

export const agentGone = (key: string) =>
  new Refusal('agent_unavailable', `The agent "${key}" of this session is no longer configured.`);

export const agentElsewhere = (key: string) =>
  new Refusal('agent_unavailable', `Only another replica has the agent "${key}" for now. Try again.`);

export const conversationEnded = () =>
  new Refusal('conversation_ended', 'The conversation has ended.', { next_actions: [] });

export const conversationNotFound = () =>
  new Refusal('conversation_not_found', 'There is no conversation with this id.');

/** For a `catch`. */
export function unlessDeleted(error: unknown): undefined {
  if (error instanceof Refusal && error.code === 'conversation_not_found') return undefined;
  throw error;
}
