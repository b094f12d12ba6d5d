import type { ConversationRecord, ConversationView } from '../store/records';

export function viewOf({
  id,
  agent,
  session,
  status,
  nextActions,
  context,
}: ConversationRecord): ConversationView {
  return { id, agent, session_id: session, status, next_actions: nextActions, context };
}
