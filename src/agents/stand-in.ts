import { agentGone } from '../domain/failures';
import type { Outcome } from '../domain/outcome';
import type { Session } from '../domain/session';
import { type Agent, bareAgent } from './agent';
import type { Behaviour, Scope } from './behaviour';

/**
 * Takes the steps of a session whose agent has been removed. It passes the conversation to `successor`, which has
 * its key but cannot read its state, or else back to the caller. The state is kept, in case the agent comes back.
 */
export function standInFor({ agent: key, kind }: Session, successor: string | undefined): Agent {
  const { code, message } = agentGone(key);
  const reason = `The agent "${key}" is no longer there.`;

  function leave({ state, conversation, session }: Scope, hasFailed: boolean): Outcome {
    if (successor && conversation.session === session.id)
      return {
        then: 'transfer',
        state,
        transfer: {
          to: successor,
          reason,
          seed: reason,
          unconditional: true,
          notes: { cause: { type: 'replaced' } },
        },
      };
    return { then: 'end', state, result: reason, error: hasFailed ? { code, message } : undefined };
  }

  const behaviour: Behaviour = {
    nextActions: () => [],
    receive(input, scope) {
      if (input.type === 'failure')
        return { then: 'end', state: scope.state, result: '', error: input.failure };
      return leave(scope, input.type !== 'news' || scope.conversation.callers.length === 0);
    },
    work: (scope) => Promise.resolve(leave(scope, true)),
    catchUp: ({ conversation }) =>
      Promise.resolve(conversation.whileIdle?.wakeAt === undefined ? undefined : null),
  };
  return bareAgent(key, kind, behaviour);
}
