import { applyDecorators, Injectable, SetMetadata } from '@nestjs/common';
import type { Place } from '../config/problems';
import type { BoundInvoker } from '../invokers/bound-invoker';
import type { Script } from '../templates/script';
import type { TemplateLibrary } from '../templates/template-library';
import type { Agent } from './agent';
import type { Behaviour } from './behaviour';
import type { Outline } from './definition';

interface TemplateFile {
  script: Script<string>;
  /** Null if its text is shown to the user; undefined if a problem that was reported hides which it is. */
  invoker: BoundInvoker | null | undefined;
}

/** What a kind needs in order to check and compile one agent. */
export interface AgentResources {
  agent: Omit<Agent, 'behaviour'>;
  scripts: Pick<TemplateLibrary, 'text' | 'value' | 'condition'>;
  template(name: string, place: Place): TemplateFile;
  /** Notes that the agent transfers to `key`, and reports it if there is no such agent. */
  target(key: string, place: Place): void;
  /** Notes that the agent asks `key`, and gives what is written of that one. Reports it if there is no such agent. */
  ask(key: string, place: Place): Pick<Outline, 'name' | 'description' | 'kind'> | undefined;
  /** Reports it if there is no such agent. */
  mention(key: string, place: Place): void;
  /** Notes that the configuration names this server. */
  server(url: string): void;
}

export interface AgentCompiler {
  /** Gives nothing after reporting what is wrong. `definition` is what stands under the kind's key. */
  compile(definition: unknown, place: Place, resources: AgentResources): Behaviour | undefined;
}

export const AGENT_KIND = Symbol('baton:agent-kind');

/** Marks the provider that compiles definitions with the key `kind`. */
export function AgentKind(kind: string): ClassDecorator {
  return applyDecorators(Injectable(), SetMetadata(AGENT_KIND, kind));
}
