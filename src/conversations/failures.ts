import { Logger } from '@nestjs/common';
import { type Failure, Refusal, traceOf, TurnError } from '../common/errors';
import type { Limits } from '../config/settings';

/** After these the turn must end, so no `on_error` or model gets to react. */
const FINAL_CODES = new Set(['cancelled', 'turn_timeout', 'step_limit', 'transfer_limit']);

const logger = new Logger('Turn');

export function isFinal({ code }: Failure): boolean {
  return FINAL_CODES.has(code);
}

export function toFailure(error: unknown): Failure {
  if (error instanceof TurnError || error instanceof Refusal)
    return { code: error.code, message: error.message };
  logger.error('A step failed unexpectedly', traceOf(error));
  return { code: 'internal_error', message: "An unexpected error ended the step. See the service's log." };
}

export const stepLimit = ({ steps_per_turn }: Limits) =>
  new TurnError('step_limit', `The turn took more than ${steps_per_turn} steps (limits.steps_per_turn).`);

export const transferLimit = ({ transfers_per_turn }: Limits) =>
  new TurnError(
    'transfer_limit',
    `The turn needed more than ${transfers_per_turn} transfers (limits.transfers_per_turn).`,
  );

export const turnTimeout = ({ turn_seconds }: Limits) =>
  new TurnError('turn_timeout', `The turn took more than ${turn_seconds} s (limits.turn_seconds).`);

export const cancelled = () => new TurnError('cancelled', 'The turn was cancelled.');

/** This worker stops, but the turn goes on: after a restart, or on another replica. */
export const handedOver = () => new TurnError('handed_over', 'The turn goes on elsewhere.');

/** Whether the work that `signal` stopped is wanted by nobody, now or later. */
export function isGivenUp(signal: AbortSignal): boolean {
  return signal.aborted && (signal.reason as Partial<Failure>).code !== 'handed_over';
}

export const agentGone = (key: string) =>
  new Refusal('agent_unavailable', `The agent "${key}" of this session is no longer configured.`);
