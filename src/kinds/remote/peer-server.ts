import { setTimeout as sleep } from 'node:timers/promises';
import { backOff } from '../../common/abort';
import { TurnError } from '../../common/errors';
import { isObject, type Json, parseJson } from '../../common/json';
import { originOf, type OutgoingHttp, type OutgoingResponse } from '../../common/outgoing-http';
import type { JobOptions } from '../../domain/job';

export const HOPS_HEADER = 'baton-hops';
/** Tells a far Baton that an agent asks, so that it brings in no person. */
export const ASIDE_HEADER = 'baton-aside';
const BRIEF_PATIENCE_MS = 1200;
/** A try that lasts longer has found the server up. */
const SIGN_OF_LIFE_MS = 2000;

/** The server's address without `/v1/ai`, so that both spellings are one peer. */
export function baseUrlOf(url: string): string {
  const base = new URL(url);
  base.search = base.hash = '';
  return base.href.replace(/\/+$/, '').replace(/\/v1\/ai$/, '');
}

/** What every call to a peer carries. */
export interface PeerCall extends JobOptions {
  signal: AbortSignal;
  idempotencyKey?: string;
}

export interface Answer {
  status: number;
  body: Json | undefined;
}

export async function answerIn(response: OutgoingResponse): Promise<Answer> {
  return { status: response.status, body: parseJson(await response.text()) };
}

export const isAway = (error: unknown) => (error as TurnError).code === 'peer_unreachable';

/** Only for a call that does no harm if the first one did arrive. */
export async function retryingIfLost<Result>(
  signal: AbortSignal,
  call: () => Promise<Result>,
  patienceMs = BRIEF_PATIENCE_MS,
): Promise<Result> {
  let lostAt: number | undefined;
  for (let attempt = 0; ; attempt++) {
    const began = Date.now();
    try {
      return await call();
    } catch (error) {
      const wasUp = patienceMs > SIGN_OF_LIFE_MS && Date.now() - began > SIGN_OF_LIFE_MS;
      lostAt = lostAt === undefined || wasUp ? Date.now() : lostAt;
      if (!isAway(error) || Date.now() - lostAt >= patienceMs) throw error;
      await sleep(backOff(attempt, 100, 1000), undefined, { signal });
    }
  }
}

export type Sender = Pick<OutgoingHttp, 'send'>;

/** Another service, whichever protocol it speaks. */
export class PeerServer {
  readonly base: string;
  readonly origin: string;

  constructor(
    private readonly http: Sender,
    url: string,
    private readonly maxBytes: number,
    private readonly token?: string,
  ) {
    this.base = baseUrlOf(url);
    this.origin = originOf(url);
  }

  send(method: string, path: string, call: PeerCall, body?: object): Promise<OutgoingResponse> {
    return this.request(method, this.base + path, call, body && JSON.stringify(body));
  }

  /** For an address that the peer has named. Only its path and query are used, so the token cannot stray. */
  sendTo(
    { pathname, search }: URL,
    call: PeerCall,
    { method, headers, body }: { method: string; headers: Record<string, string>; body?: string },
  ): Promise<OutgoingResponse> {
    const { href } = Object.assign(new URL(this.base), { pathname, search });
    return this.request(method, href, call, body, headers);
  }

  refused({ status, body }: Answer): TurnError {
    const { detail, code } = isObject(body) ? body : {};
    const why = detail ? `: ${JSON.stringify(detail).slice(0, 300)}` : '';
    const redirect = status >= 300 && status < 400 ? ', and redirects are not followed' : '';
    return new TurnError(
      code === 'transfer_limit' ? code : 'peer_refused',
      `${this.origin} answered ${status}${redirect}${why}`,
    );
  }

  /** A replica that is stopping or full answers 503, and the next try may reach another. */
  refusedOrAway(answer: Answer): TurnError {
    const error = this.refused(answer);
    return [502, 503, 504].includes(answer.status) ? new TurnError('peer_unreachable', error.message) : error;
  }

  malformed(why: string): TurnError {
    return new TurnError('peer_malformed', `${this.origin} gave an answer that cannot be read: ${why}`);
  }

  private request(
    method: string,
    url: string,
    call: PeerCall,
    body?: string,
    headers?: Record<string, string>,
  ): Promise<OutgoingResponse> {
    return this.http.send({
      method,
      url,
      headers: {
        ...headers,
        ...(body && { 'content-type': 'application/json' }),
        ...(body && call.idempotencyKey && { 'idempotency-key': call.idempotencyKey }),
        ...(call.isAside && { [ASIDE_HEADER]: '1' }),
        ...(call.hops !== undefined && { [HOPS_HEADER]: String(call.hops) }),
        ...(call.traceparent && { traceparent: call.traceparent }),
        ...(this.token && { authorization: `Bearer ${this.token}` }),
      },
      body,
      signal: call.signal,
      maxBytes: this.maxBytes,
      failureCode: 'peer_unreachable',
    });
  }
}
