import type { ServerResponse } from 'node:http';
import { msUntil } from '../common/abort';
import type { Principal } from '../domain/principal';
import { type HttpReply, rawResponse } from './request';

const expiries = new WeakMap<ServerResponse, number>();

export function noteExpiry(reply: HttpReply, { expiresAt }: Principal): void {
  if (expiresAt !== undefined) expiries.set(rawResponse(reply), expiresAt);
}

/** As `life`, but it also aborts when the credential that opened the stream runs out. */
export function untilExpiry(reply: HttpReply, life: AbortSignal): AbortSignal {
  const response = rawResponse(reply);
  const expiresAt = expiries.get(response);
  if (expiresAt === undefined || life.aborted) return life;
  if (expiresAt <= Date.now()) return AbortSignal.abort();
  const controller = new AbortController();
  const end = () => controller.abort();
  const timer = setTimeout(end, msUntil(expiresAt));
  life.addEventListener('abort', end);
  response.once('close', () => clearTimeout(timer));
  return controller.signal;
}
