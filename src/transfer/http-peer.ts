import { setTimeout as sleep } from 'node:timers/promises';
import { backOff } from '../common/abort';
import { TurnError } from '../common/errors';
import { isObject, type Json, parseJson } from '../common/json';
import { originOf, type OutgoingHttp } from '../common/outgoing-http';
import type { User } from '../common/user.dto';
import { describeViolations, parseDto } from '../common/validation';
import type { Peer, PeerCall, SessionAddress } from './peer';
import { defuse } from './transfer-block';
import { AIResponse, isWorking, POLL } from './transfer.dto';

export const HOPS_HEADER = 'baton-hops';

/** The server's address without `/v1/ai`, so that both spellings are one peer. */
export function baseUrlOf(url: string): string {
  const base = new URL(url);
  base.search = base.hash = '';
  return base.href.replace(/\/+$/, '').replace(/\/v1\/ai$/, '');
}

export function pollPause(attempt: number, signal: AbortSignal): Promise<void> {
  return sleep(backOff(attempt, 20, 500), undefined, { signal });
}

interface Answer {
  status: number;
  body: Json | undefined;
}

/** A client of another server of the session API: Genie Flow, or a Baton. */
export class HttpPeer implements Peer {
  private readonly base: string;
  private readonly origin: string;

  constructor(
    private readonly http: OutgoingHttp,
    url: string,
    private readonly maxBytes: number,
    private readonly token?: string,
  ) {
    this.base = baseUrlOf(url);
    this.origin = originOf(url);
  }

  async start(key: string, { user, seed }: { user: User | null; seed: string | null }, call: PeerCall) {
    const body = { ...(user && { user_info: user }), ...(seed !== null && { seed_data: defuse(seed) }) };
    const response = this.read(await this.request(key, 'start_session', call, body));
    return this.settled({ key, sessionId: response.session_id }, response, call);
  }

  async send(session: SessionAddress, event: string, input: string, call: PeerCall): Promise<AIResponse> {
    if (event === POLL) return this.poll(session, call);
    for (let refusals = 0, attempt = 0; ; attempt++) {
      const answer = await this.event(session, event, defuse(input), call);
      if (answer.status === 200) return this.settled(session, this.read(answer), call);
      const wasBusy = await this.waitOutRefusal(session, event, answer, call);
      // A session that is ready now may have been busy a moment ago, but not every time.
      if (!wasBusy && refusals++ > 0) throw this.refused(answer);
      await pollPause(attempt, call.signal);
    }
  }

  async poll(session: SessionAddress, call: PeerCall): Promise<AIResponse> {
    return this.settled(session, await this.pollOnce(session, call), call);
  }

  /**
   * Genie Flow answers 500 both when it is busy and when it refuses the event, so `task_state`
   * must tell which. Returns once the event may be sent again, and tells whether it had to wait.
   */
  private async waitOutRefusal(session: SessionAddress, event: string, answer: Answer, call: PeerCall) {
    if (answer.status !== 409 && answer.status !== 500) throw this.refused(answer);
    for (let attempt = 0; ; attempt++) {
      const { status, body } = await this.request(session.key, `task_state/${session.sessionId}`, call);
      if (status !== 200 || !isObject(body) || !Array.isArray(body.next_actions)) throw this.refused(answer);
      if (body.ready === true) {
        if (body.next_actions.includes(event)) return attempt > 0;
        const allowed = body.next_actions.filter((action) => typeof action === 'string').join(', ') || 'none';
        throw new TurnError(
          'peer_refused',
          `${this.origin} does not take the event "${event}" now. Allowed events: ${allowed}.`,
        );
      }
      await pollPause(attempt, call.signal);
    }
  }

  private async settled(session: SessionAddress, first: AIResponse, call: PeerCall): Promise<AIResponse> {
    let response = first;
    for (let attempt = 0; isWorking(response); attempt++) {
      await pollPause(attempt, call.signal);
      response = await this.pollOnce(session, call);
    }
    if (response.session_id !== session.sessionId) throw this.malformed('it is about another session');
    return response;
  }

  private async pollOnce(session: SessionAddress, { signal }: PeerCall): Promise<AIResponse> {
    return this.read(await this.event(session, POLL, '', { signal }));
  }

  private event(
    { key, sessionId }: SessionAddress,
    event: string,
    input: string,
    call: PeerCall,
  ): Promise<Answer> {
    return this.request(key, 'event', call, { session_id: sessionId, event, event_input: input });
  }

  private async request(key: string, route: string, call: PeerCall, body?: object): Promise<Answer> {
    const response = await this.http.send({
      method: body ? 'POST' : 'GET',
      url: `${this.base}/v1/ai/${key}/${route}`,
      headers: {
        accept: 'application/json',
        ...(body && { 'content-type': 'application/json' }),
        ...(body && call.idempotencyKey && { 'idempotency-key': call.idempotencyKey }),
        ...(call.hops !== undefined && { [HOPS_HEADER]: String(call.hops) }),
        ...(this.token && { authorization: `Bearer ${this.token}` }),
      },
      body: body && JSON.stringify(body),
      signal: call.signal,
      maxBytes: this.maxBytes,
      failureCode: 'peer_unreachable',
    });
    return { status: response.status, body: parseJson(await response.text()) };
  }

  private read(answer: Answer): AIResponse {
    if (answer.status !== 200) throw this.refused(answer);
    if (!isObject(answer.body)) throw this.malformed('it is not a JSON object');
    const [response, violations] = parseDto(AIResponse, answer.body);
    if (violations.length > 0) throw this.malformed(describeViolations(violations));
    return response;
  }

  private refused({ status, body }: Answer): TurnError {
    const detail = isObject(body) && body.detail ? `: ${JSON.stringify(body.detail).slice(0, 300)}` : '';
    const redirect = status >= 300 && status < 400 ? ', and redirects are not followed' : '';
    return new TurnError('peer_refused', `${this.origin} answered ${status}${redirect}${detail}`);
  }

  private malformed(why: string): TurnError {
    return new TurnError('peer_malformed', `${this.origin} did not answer with an AIResponse: ${why}`);
  }
}
