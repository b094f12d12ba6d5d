import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { backOff } from '../../common/abort';
import { TurnError } from '../../common/errors';
import { isObject, parseJson } from '../../common/json';
import type { User } from '../../common/user.dto';
import { describeViolations, parseDto } from '../../common/validation';
import { POLL } from '../../domain/input';
import {
  type Answer,
  answerIn,
  type PeerCall,
  type PeerServer,
  retryingIfLost,
} from '../../kinds/remote/peer-server';
import { AIResponse, isWorking } from './ai-response.dto';
import { defuse } from './block';
import { type Dialogue, type GeniePeer, type SessionAddress, SessionGone } from './genie-peer';

const dialogueSchema = z.array(
  z.object({
    actor: z.string().transform((actor) => (actor === 'user' ? 'user' : 'assistant')),
    timestamp: z.string().catch(''),
    actor_text: z.string().catch(''),
  }),
);

export function pollPause(attempt: number, signal: AbortSignal): Promise<void> {
  return sleep(backOff(attempt, 20, 500), undefined, { signal });
}

/** A client of another server of the session API: Genie Flow, or a Baton. */
export class HttpPeer implements GeniePeer {
  constructor(private readonly server: PeerServer) {}

  async start(key: string, { user, seed }: { user: User | null; seed: string | null }, call: PeerCall) {
    const body = { ...(user && { user_info: user }), ...(seed !== null && { seed_data: defuse(seed) }) };
    const response = this.read(await this.request(key, 'start_session', call, body));
    return this.settled({ key, sessionId: response.session_id }, response, call);
  }

  async send(session: SessionAddress, event: string, text: string, call: PeerCall): Promise<AIResponse> {
    if (event === POLL) return this.settled(session, await this.pollOnce(session, call), call);
    const input = defuse(text);
    for (let attempt = 0, wasResent = false; ; attempt++) {
      const answer = await this.event(session, event, input, call);
      if (answer.status === 200) return this.settled(session, this.read(answer), call);
      if (!(await this.waitOutRefusal(session, event, answer, call))) {
        // It may have been busy a moment ago. But Genie Flow would carry an event out twice.
        const mayResend =
          !wasResent && (answer.status === 409 || (await this.hasNotHeard(session, input, call)));
        if (!mayResend) throw this.server.refused(answer);
        wasResent = true;
      }
      await pollPause(attempt, call.signal);
    }
  }

  async dialogue({ key, sessionId }: SessionAddress, call: PeerCall): Promise<Dialogue> {
    const answer = await this.request(key, `model/${sessionId}?path=dialogue`, call);
    this.assertExists(answer);
    const { response, next_actions } = this.read(answer);
    const selected = parseJson(response ?? '');
    const { data: elements } = dialogueSchema.safeParse(isObject(selected) ? selected.dialogue : selected);
    if (!elements) throw this.server.malformed('it is not a dialogue');
    return { elements, nextActions: next_actions };
  }

  private hasNotHeard(session: SessionAddress, input: string, call: PeerCall): Promise<boolean> {
    return this.dialogue(session, call).then(
      ({ elements }) => elements.findLast(({ actor }) => actor === 'user')?.actor_text !== input,
      () => false,
    );
  }

  /**
   * Genie Flow answers 500 both when it is busy and when it refuses the event, so `task_state`
   * must tell which. Returns once the session takes the event, and tells whether it had to wait.
   */
  private async waitOutRefusal(session: SessionAddress, event: string, answer: Answer, call: PeerCall) {
    const { server } = this;
    if (answer.status !== 500) this.assertExists(answer);
    if (answer.status !== 409 && answer.status !== 500) throw server.refused(answer);
    for (let attempt = 0; ; attempt++) {
      const { status, body } = await this.request(session.key, `task_state/${session.sessionId}`, call);
      this.assertExists({ status, body });
      if (status !== 200 || !isObject(body) || !Array.isArray(body.next_actions))
        throw server.refused(answer);
      if (body.ready === true) {
        if (body.next_actions.includes(event)) return attempt > 0;
        const allowed = body.next_actions.filter((action) => typeof action === 'string').join(', ') || 'none';
        throw new TurnError(
          'peer_refused',
          `${server.origin} does not take the event "${event}" now. Allowed events: ${allowed}.`,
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
    if (response.session_id !== session.sessionId) throw this.server.malformed('it is about another session');
    return response;
  }

  private async pollOnce(session: SessionAddress, { signal, traceparent }: PeerCall): Promise<AIResponse> {
    return this.read(
      await retryingIfLost(signal, () => this.event(session, POLL, '', { signal, traceparent })),
    );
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
    return answerIn(await this.server.send(body ? 'POST' : 'GET', `/v1/ai/${key}/${route}`, call, body));
  }

  private assertExists(answer: Answer): void {
    if (answer.status !== 404 && answer.status !== 500) return;
    const { code, message } = this.server.refused(answer);
    throw new SessionGone(code, message);
  }

  private read(answer: Answer): AIResponse {
    if (answer.status !== 200) throw this.server.refused(answer);
    return readResponse(answer.body, (why) => this.server.malformed(why));
  }
}

export function readResponse(body: unknown, malformed: (why: string) => Error): AIResponse {
  if (!isObject(body)) throw malformed('it is not a JSON object');
  const [response, violations] = parseDto(AIResponse, body);
  if (violations.length > 0) throw malformed(describeViolations(violations));
  return response;
}
