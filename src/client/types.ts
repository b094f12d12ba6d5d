// The API's shapes. They import nothing, so that a browser's build needs none of the server's types.

export interface Conversation {
  id: string;
  agent: string;
  session_id: string;
  status: 'idle' | 'working' | 'awaiting_approval' | 'ended';
  next_actions: string[];
  context: Record<string, unknown>;
  /** The texts that wait for the next turn, if any do. */
  queued?: string[];
}

/** Who approved, replied, claimed or forced a transfer. Users and partners get only an operator's `name`. */
export interface Author {
  id?: string;
  role?: 'user' | 'operator' | 'service' | 'peer';
  name?: string;
}

export type BatonEvent = { seq: number; agent: string; at: string; by?: Author } & (
  | { type: 'message'; role: 'user' | 'assistant'; text: string; cut_off?: true }
  | { type: 'transfer'; from: string; to: string; kind: 'start' | 'return'; reason: string | null }
  | { type: 'tool_call'; call_id: string; name: string; arguments: unknown }
  | { type: 'tool_result'; call_id: string; name: string; result: unknown }
  | {
      type: 'approval_requested';
      approval_id: string;
      call_id?: string;
      decider?: 'operator';
      name: string;
      arguments: unknown;
    }
  | { type: 'approval_decided'; approval_id: string; approved: boolean; note: string | null }
  | { type: 'claim' | 'release' | 'close' }
  | { type: 'note'; text: string; code?: string; message?: string }
  | { type: 'guardrail'; name: string; on: 'input' | 'output'; failed?: true }
  | { type: 'error'; code: string; message: string }
);

/** Text in the making. The whole message follows as an event. */
export interface Delta {
  type: 'delta';
  agent: string;
  text: string;
  /** The text begins again: drop the deltas that came since the last event. */
  from_start?: true;
}

export interface Turn extends Conversation {
  events: BatonEvent[];
  /** The tokens of its models. The role `user` is not told. */
  usage?: { input: number; output: number };
}

export interface ListedConversation extends Conversation {
  created_at: string;
  updated_at: string;
  user_info: Omit<Person, 'custom_properties'> | null;
  /** Whose credential began it. Only the role `service` is told. */
  owner?: string | null;
  /** The start of the user's first message. */
  first_words: string | null;
  /** Whether any turn has failed. */
  failed: boolean;
}

export interface ListFilter {
  /** An email address, or an `owner`. */
  user?: string;
  agent?: string;
  status?: Conversation['status'];
  failed?: boolean;
}

interface Person {
  email: string;
  firstname: string;
  lastname: string;
  custom_properties?: Record<string, string> | null;
}

export interface Opening {
  agent: string;
  user_info?: Person;
  seed_data?: string;
  context?: Record<string, unknown>;
}

export interface AgentSummary {
  key: string;
  name: string;
  description: string;
  kind: string;
  handoffs: string[];
  /** The agents that it has as tools, if any. */
  asks?: string[];
  available: boolean;
  unavailable_reason: string | null;
}

export interface DeskTicket extends Pick<Conversation, 'id' | 'agent' | 'status'> {
  from: string | null;
  reason: string | null;
  user_info: Person | null;
  waiting_since: string;
  claimed: boolean;
  claimed_by: string | null;
  claimed_by_name: string | null;
  /** Whoever asks holds the claim. */
  mine: boolean;
  last_message: { seq: number; role: 'user' | 'assistant'; text: string; at: string } | null;
  /** Of the user's last message; 0 if there is none. */
  last_user_seq: number;
  /** The call that waits for an operator's decision. */
  approval: { approval_id: string; name: string; arguments: unknown } | null;
}

export interface DeskDetails extends DeskTicket {
  context: Record<string, unknown>;
  brief: string | null;
  /** The key of the agent that a hand-back would go to. */
  can_return: string | null;
  can_take_over: boolean;
}

export interface DeskQueues {
  me: { id: string | null; name: string | null; role: 'operator' | 'service' };
  queues: {
    agent: string;
    name: string;
    waiting: number;
    claimed: number;
    oldest_waiting_since: string | null;
  }[];
  can_take_over: boolean;
}

/** What the desk's live list sends. */
export type DeskChange =
  { type: 'ticket'; ticket: DeskTicket } | { type: 'synced' } | { type: 'gone'; id: string };
