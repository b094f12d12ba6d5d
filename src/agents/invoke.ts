import { plainUser } from '../common/user.dto';
import type { BoundInvoker } from '../invokers/bound-invoker';
import type { CallContext, ReachedSession } from '../invokers/invoker';
import type { WorkScope } from './agent';

export interface Invoked {
  text: string;
  reached: ReachedSession[];
}

export function callContext(scope: WorkScope, idempotencyKey: string, signal = scope.signal): CallContext {
  let context: CallContext['context'] | undefined;
  return {
    signal,
    idempotencyKey,
    conversationId: scope.conversation.id,
    sessionId: scope.session.id,
    agent: scope.agent.key,
    user: plainUser(scope.session.user),
    // A copy, made on demand: a plugin must not be able to change what is stored.
    get context() {
      return (context ??= structuredClone(scope.context));
    },
  };
}

/** One call of an invoker, as a step makes it. */
export function invokeOnce(
  scope: WorkScope,
  invoker: BoundInvoker,
  content: string,
  { name, keep, signal }: { name: string; keep: boolean; signal?: AbortSignal },
): Promise<Invoked> {
  return invoker.inPool(() =>
    scope.once({
      name,
      keep,
      repeatable: invoker.isRepeatable(content),
      async run(idempotencyKey) {
        const reached: ReachedSession[] = [];
        const turn = {
          hops: scope.hops,
          deadline: scope.deadline,
          handoffs: scope.agent.handoffs?.map(({ to }) => to),
          reached: (session: ReachedSession) => void reached.push(session),
        };
        const call = Object.assign(callContext(scope, idempotencyKey, signal), { turn });
        return { text: await invoker.invoke(content, call), reached };
      },
    }),
  );
}
