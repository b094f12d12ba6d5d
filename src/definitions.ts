import type { CommonDefinition } from './agents/definition';
import type { Json } from './common/json';
import type { HumanDefinition } from './desk/human';
import type { FlowDefinition } from './flows/flow-definition';
import type { RemoteDefinition } from './remotes/remote-definition';
import type { RoutineDefinition } from './routines/routine-definition';

/** What an agent's file holds, with functions allowed in place of Jinja. */
export type AgentDefinition = CommonDefinition &
  (
    | { flow: FlowDefinition }
    | { routine: RoutineDefinition }
    | { remote: RemoteDefinition }
    | { human: HumanDefinition }
  );

/** What a provider marked `@AgentProvider()` implements. */
export interface AgentSource {
  /** The agents, by key. */
  agents(): Record<string, AgentDefinition> | Promise<Record<string, AgentDefinition>>;
}

/** Gives a flow's functions the types of its `data`. */
export function defineFlow<Data extends Record<string, Json>>(flow: FlowDefinition<Data>): FlowDefinition {
  return flow as unknown as FlowDefinition;
}
