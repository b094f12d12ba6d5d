import type { User } from '../common/user.dto';
import type { Conversation } from './conversation';
import { Part, type Parts } from './part';

export type Role = 'user' | 'operator' | 'service' | 'peer';

/** On whose behalf a request is made. */
export interface Principal {
  /** A `peer` is a partner's service with a key, or a server that is admitted by its address. */
  role: Role;
  /** Owns the conversations that it starts. Null where there is no access control. */
  owner: string | null;
  /** Whether it may reach the conversations of other owners. */
  reachesAll: boolean;
  /** Set if its credential says who the user is, even that there is none. */
  user?: User | null;
  /** The only agents that it may start; for an operator, the only desks that it serves. */
  agents?: readonly string[];
  /** What users may be told of who this is. */
  displayName?: string;
  /** When its credential runs out, in milliseconds. */
  expiresAt?: number;
}

export const ANYONE: Principal = { role: 'service', owner: null, reachesAll: true };

export const PEER: Principal = { role: 'peer', owner: 'peer', reachesAll: true };

/** A user or a partner: neither is told of the config, the tools or what staff write. */
export function isOutsider({ role, reachesAll }: Principal): boolean {
  return role === 'user' || (role === 'peer' && !reachesAll);
}

export function mayReach(
  { owner, reachesAll }: Principal,
  conversation: Pick<Conversation, 'owner'>,
): boolean {
  return reachesAll || owner === conversation.owner;
}

/** A principal as plugins see it. */
export interface Caller {
  /** The key's name, the token's `sub`, or what `identify` gave. Null where there is no access control. */
  id: string | null;
  role: Role;
}

/** An owner is `<source>:<id>`, so that equal ids from two sources own nothing in common. */
export function callerOf({ owner, role }: Pick<Principal, 'owner' | 'role'>): Caller {
  return { id: owner?.slice(owner.indexOf(':') + 1) ?? null, role };
}

const BY_PARTNER = new Part<true>('byPartner');

/** What `starterOf` needs, since an owner does not tell a partner's key from a service's. */
export function starterParts({ role, reachesAll }: Principal): Parts {
  return role === 'peer' && !reachesAll ? BY_PARTNER.holding(true) : {};
}

export function starterOf(conversation: Conversation): Caller {
  const { owner, authenticated } = conversation;
  if (owner === PEER.owner || BY_PARTNER.of(conversation)) return callerOf({ owner, role: 'peer' });
  return callerOf({ owner, role: authenticated ? 'user' : 'service' });
}

/** Who a credential names. It fixes the user for the role `user`, and for no other. */
export function principalFor(owner: string, role: Role, user: User | null): Principal {
  return { role, owner, reachesAll: role === 'service', user: role === 'user' ? user : undefined };
}
