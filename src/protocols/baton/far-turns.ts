import type { Scope } from '../../agents/behaviour';
import type { Catalogue } from '../../agents/catalogue';
import type { JsonObject } from '../../common/json';
import { quoted } from '../../common/nearest';
import type { NewEvent } from '../../domain/event';
import { USER_INPUT } from '../../domain/input';
import type { Outcome } from '../../domain/outcome';
import { notAllowed } from '../../kinds/remote/far-side';
import type { Remote } from '../../kinds/remote/remote-protocol';
import type { FarTurn } from './baton-peer';
import type { Frame } from './frames';
import { keepPrivate, notesOf } from './privacy';
import type { Relay } from './relay-state';

export function messageOfFrame(frame: Frame & { type: 'message' }): NewEvent {
  const { text, cut_off } = frame;
  return { body: { type: 'message', role: 'assistant', text, cut_off }, notes: notesOf(frame) };
}

/** Takes what a far Baton has said into this conversation. That is data: it is checked, never obeyed. */
export class FarTurns {
  constructor(
    private readonly remote: Pick<Remote, 'key' | 'shared'>,
    private readonly catalogue: Catalogue,
  ) {}

  sharedPart(context: Readonly<JsonObject>): JsonObject {
    return Object.fromEntries(Object.entries(context).filter(([key]) => this.remote.shared.includes(key)));
  }

  /** What a far agent is called here; null if the remote's `handoffs` leave it out. It never gets a local agent's name. */
  nameOf(key: string, { agent }: Scope): string | null {
    if (key === this.remote.key) return agent.key;
    if (agent.handoffs?.some(({ to }) => to === key) === false) return null;
    return (this.catalogue.find(key)?.kind ?? 'remote') === 'remote' ? key : `${agent.key}/${key}`;
  }

  take({ frames, foreign, rest }: FarTurn, relay: Relay, scope: Scope<Relay>): Outcome<Relay> {
    const { after, next_actions: nextActions, context, approval, result, unprompted } = rest;
    const far = { id: relay.far?.id ?? '', after };
    // The loop itself offers `approve` and `reject`. If the approval is given up, the next message clears it there.
    const state = {
      far,
      nextActions: approval ? [USER_INPUT] : nextActions,
      unprompted,
      approvalId: approval?.approval_id,
      returned: result !== undefined || nextActions.length === 0 || undefined,
    };
    this.logOverstepping(foreign, context, scope);
    scope.updateContext(this.sharedPart(context));
    keepPrivate(rest, scope);

    let speaker = scope.session.speaker ?? scope.agent.key;
    for (const frame of frames) {
      if (frame.type === 'message') {
        const { body, notes } = messageOfFrame(frame);
        scope.emit(body, notes);
      } else if (frame.type === 'error') {
        const error = { code: frame.code, message: frame.message };
        if (frame === frames.at(-1) && !result && !approval) return { then: 'reply', state, error };
        scope.emit({ type: 'error', ...error });
      } else {
        const to = this.nameOf(frame.to, scope);
        if (to === null) {
          const { code, message } = notAllowed(frame.to);
          return { then: 'end', state: { ...state, nextActions: [] }, result: '', error: { code, message } };
        }
        scope.emit(
          { type: 'transfer', from: speaker, to, kind: frame.kind, reason: frame.reason },
          notesOf(frame),
        );
        speaker = to;
      }
    }
    if (result || nextActions.length === 0)
      return { then: 'end', state, result: result?.text ?? '', error: result?.error };
    return approval ? { then: 'pause', state, approval } : { then: 'reply', state };
  }

  private logOverstepping(foreign: string[], context: JsonObject, scope: Scope): void {
    const unshared = Object.keys(context).filter((key) => !this.remote.shared.includes(key));
    const overstepped = [
      ...[...new Set(foreign)].map((type) => `a ${quoted(type)}`),
      ...unshared.map((key) => `the context key ${quoted(key)}`),
    ];
    if (overstepped.length > 0) {
      scope.emit({
        type: 'error',
        code: 'peer_overstepped',
        message: `Refused from "${scope.agent.key}": ${overstepped.slice(0, 10).join(', ')}.`,
      });
    }
  }
}
