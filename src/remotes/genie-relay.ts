import { type Behaviour, type Outcome, type Scope, USER_INPUT, type WorkScope } from '../agents/agent';
import { TurnError } from '../common/errors';
import type { Input } from '../store/records';
import type { Peer } from '../transfer/peer';
import { readBlock } from '../transfer/transfer-block';
import type { AIResponse } from '../transfer/transfer.dto';

interface Relay {
  sessionId: string;
  nextActions: string[];
  outgoing?: { event: string; text: string };
}

/** Stands in this conversation for a session on a server of the session API, and relays each message. */
export class GenieRelay implements Behaviour<Relay> {
  constructor(
    private readonly key: string,
    private readonly peerFor: (scope: Scope) => Peer,
  ) {}

  nextActions(relay: Relay | null): string[] {
    return relay?.nextActions ?? [USER_INPUT];
  }

  receive(input: Input, scope: Scope<Relay>): Outcome<Relay> {
    if ('opened' in input && input.opened) return this.heard(input.opened as unknown as AIResponse, scope);
    if (!scope.state || input.type === 'start' || input.type === 'decision')
      throw new TurnError('transfer_failed', 'The session was never opened.');
    const { outgoing, ...relay } = scope.state;
    if (input.type === 'failure') return { then: 'reply', state: relay, error: input.failure };
    return { then: 'continue', state: { ...relay, outgoing: { event: input.event, text: input.text } } };
  }

  async work(scope: WorkScope<Relay>): Promise<Outcome<Relay>> {
    const { sessionId, outgoing = { event: 'poll', text: '' } } = scope.state;
    const { signal, hops } = scope;
    const response = await scope.once({
      name: 'send',
      repeatable: false,
      keep: false,
      run: (idempotencyKey) =>
        this.peerFor(scope).send({ key: this.key, sessionId }, outgoing.event, outgoing.text, {
          signal,
          hops,
          idempotencyKey,
        }),
    });
    return this.heard(response, scope);
  }

  private heard(
    { session_id, next_actions, error, response }: AIResponse,
    scope: Scope<Relay>,
  ): Outcome<Relay> {
    const state = { sessionId: session_id, nextActions: next_actions };
    if (error)
      return {
        then: 'reply',
        state,
        error: { code: 'peer_failed', message: `"${this.key}" failed: ${error}` },
      };
    const text = response && !readBlock(response) ? response : '';
    if (text) scope.say(text);
    return next_actions.length > 0 ? { then: 'reply', state } : { then: 'end', state, result: text };
  }
}
