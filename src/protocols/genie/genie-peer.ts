import type { DialogueElement } from '../../agents/variables';
import { TurnError } from '../../common/errors';
import type { User } from '../../common/user.dto';
import type { PeerCall, Sender } from '../../kinds/remote/peer-server';
import type { AIResponse } from './ai-response.dto';

export interface SessionAddress {
  key: string;
  sessionId: string;
}

export interface Dialogue {
  elements: DialogueElement[];
  nextActions: string[];
}

/** A server of the session API, this one included. Each call waits until the session is at rest. */
export interface GeniePeer {
  start(
    key: string,
    opening: { user: User | null; seed: string | null },
    call: PeerCall,
  ): Promise<AIResponse>;
  /** The event `poll` only waits. */
  send(session: SessionAddress, event: string, input: string, call: PeerCall): Promise<AIResponse>;
  /** Does not wait. Throws `SessionGone` if the server has no such session. */
  dialogue(session: SessionAddress, call: PeerCall): Promise<Dialogue>;
}

/** Gives a new session's first answer, unless that is an error. */
export function unlessStartFailed(key: string, response: AIResponse): AIResponse {
  if (response.error) throw new TurnError('peer_failed', `"${key}" failed to start: ${response.error}`);
  return response;
}

/** As far as can be told: Genie Flow answers 500 for a session that it does not have. */
export class SessionGone extends TurnError {}

export interface CallingSession {
  conversationId: string;
  sessionId: string;
  agent: string;
  user: Readonly<User> | null;
}

/** The service around the transfer invokers. There is none when TransferModule is imported alone. */
export abstract class TransferHost {
  abstract readonly maxBytes: number;
  /** The origins that the configuration names. */
  abstract readonly origins: ReadonlySet<string>;
  /** This service's agents, as far as that session may reach them. Without one it is the app that calls, which reaches all. */
  abstract localPeer(from: CallingSession | undefined): GeniePeer;
  /** Whether the address is known to lead to this service. */
  abstract isOwn(url: string): boolean;
  /** A request that reaches this service is not carried out. It fails, and `isOwn` holds for its address from then on. */
  abstract unlessOwn(http: Sender): Sender;
  /** Whether that conversation's user came from a credential. */
  abstract isAuthenticated(conversationId: string): Promise<boolean>;
}
