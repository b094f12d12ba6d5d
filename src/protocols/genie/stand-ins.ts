import { isObject } from '../../common/json';
import { linkedSessionId, type Session } from '../../domain/session';
import type { TransferView } from '../../domain/transfer-request';

/**
 * The conversation's session that stands in for a peer's. Its id follows from the peer's, unless it was there
 * first: as the conversation's first agent, or with a session that has been given up. Those wait among the callers.
 */
export async function findStandIn(
  foreignId: string,
  view: Pick<TransferView, 'conversation' | 'findSession'>,
): Promise<Session | undefined> {
  const linked = await view.findSession(linkedSessionId(view.conversation.id, foreignId));
  if (linked) return linked;
  for (const { session: id } of view.conversation.callers) {
    const session = await view.findSession(id);
    if (session?.kind === 'remote' && isObject(session.state) && session.state.sessionId === foreignId)
      return session;
  }
  return undefined;
}
