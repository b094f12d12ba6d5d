import type { HistoryFilter } from '../domain/input';
import type { Rule } from '../guardrails/rules';
import type { Script } from '../templates/script';
import type { Behaviour } from './behaviour';
import type { Parameters } from './parameters';

export interface Agent {
  key: string;
  name: string;
  description: string;
  kind: string;
  /** Reached only by a transfer or a service. */
  internal?: boolean;
  /** Keys whose live sessions it takes over. */
  aliases?: readonly string[];
  /** As its definition lists them, its team included; undefined if it lists none. */
  handoffs: readonly Handoff[] | undefined;
  /** Every agent that it is known to transfer to. */
  targets: ReadonlySet<string>;
  /** The agents that it has as tools. */
  asks?: ReadonlySet<string>;
  /** Who gets the conversation in place of an error that would end the turn. */
  onFailure?: string;
  /** The soonest first. */
  whenIdle?: readonly IdleRule[];
  /** Its own, which follow those of baton.yaml. */
  guardrails?: readonly Rule[];
  behaviour: Behaviour;
}

/** What to do once the user has been silent for so long. */
export interface IdleRule {
  /** Its place in the definition. */
  index: number;
  seconds: number;
  say?: Script<string>;
  to?: string;
  end?: boolean;
}

/** A transfer that an agent's definition allows. */
export interface Handoff {
  to: string;
  condition?: Script<boolean>;
  input?: Parameters;
  history?: HistoryFilter;
}

export function handoffTo(key: string, from: Agent | undefined): Handoff | undefined {
  return from?.handoffs?.find(({ to }) => to === key);
}

/** One that no definition describes. */
export function bareAgent(key: string, kind: string, behaviour: Behaviour): Agent {
  return { key, name: key, description: '', kind, handoffs: undefined, targets: new Set(), behaviour };
}
