import type { User } from '../common/user.dto';
import type { ConversationRecord } from '../store/records';

export type Role = 'user' | 'operator' | 'service' | 'peer';

/** On whose behalf a request is made. */
export interface Principal {
  /** A `peer` is a Genie server that `auth.session_api_from` admits. */
  role: Role;
  /** Owns the conversations that it starts. Null where there is no access control. */
  owner: string | null;
  /** Whether it may reach the conversations of other owners. */
  reachesAll: boolean;
  /** Set if its credential says who the user is, even that there is none. */
  user?: User | null;
}

export const ANYONE: Principal = { role: 'service', owner: null, reachesAll: true };

export function mayReach({ owner, reachesAll }: Principal, conversation: ConversationRecord): boolean {
  return reachesAll || owner === conversation.owner;
}
