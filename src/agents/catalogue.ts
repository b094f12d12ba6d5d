import { Injectable } from '@nestjs/common';
import { Refusal } from '../common/errors';
import { quoted } from '../common/nearest';
import type { Session } from '../domain/session';
import type { Agent } from './agent';
import { CatalogueLoader, type Contents } from './catalogue-loader';
import { standInFor } from './stand-in';

export class UnknownAgent extends Refusal {
  constructor(
    readonly key: string,
    message: string,
  ) {
    super('agent_not_found', message);
  }
}

/** The agents that this service hosts. */
@Injectable()
export class Catalogue {
  contents: Contents = {
    agents: new Map(),
    aliases: new Map(),
    invokers: new Map(),
    origins: new Set(),
    warnings: [],
  };
  /** Gives the agent of a session that lives elsewhere and has no agent file. */
  linker?: (key: string, url: string | null) => Agent;

  constructor(private readonly loader: CatalogueLoader) {}

  /** If anything is wrong, this throws and the agents stay as they were. */
  async load(): Promise<void> {
    this.contents = await this.loader.load();
  }

  all(): Agent[] {
    return [...this.contents.agents.values()];
  }

  find(key: string): Agent | undefined {
    return this.contents.agents.get(key) ?? this.contents.aliases.get(key);
  }

  /** The key that the agent has now, if `key` is one of its aliases. */
  keyOf(key: string): string {
    return this.find(key)?.key ?? key;
  }

  /** As users are shown it. That of an agent which is not here is its key. */
  nameOf(key: string): string {
    return this.find(key)?.name ?? key;
  }

  kindsByKey(): [string, string][] {
    return [...this.contents.agents, ...this.contents.aliases].map(([key, { kind }]) => [key, kind]);
  }

  get(key: string): Agent {
    const agent = this.find(key);
    if (agent) return agent;
    const known = [...this.contents.agents.keys()].join(', ') || 'none';
    throw new UnknownAgent(key, `There is no agent ${quoted(key)}. The agents are: ${known}.`);
  }

  /** The agent file for that agent on that server, if there is one. */
  at(url: string | null, key: string): Agent | undefined {
    return this.all().find(({ behaviour: { address } }) => address?.url === url && address.key === key);
  }

  /** An agent that can take a new session. */
  available(key: string): Agent {
    const agent = this.get(key);
    const { unavailable } = agent.behaviour;
    if (unavailable) throw new Refusal('agent_unavailable', `"${key}" is unavailable: ${unavailable}`);
    return agent;
  }

  /** Undefined if the session's agent has been removed since. */
  of({ agent, link, kind }: Pick<Session, 'agent' | 'link' | 'kind'>): Agent | undefined {
    if (link) return this.linker?.(agent, link.url);
    const found = this.find(agent);
    return found?.kind === kind ? found : undefined;
  }

  /** Who takes the session's next step. */
  actingFor(session: Session): Agent {
    return this.of(session) ?? standInFor(session, this.find(session.agent)?.key);
  }
}
