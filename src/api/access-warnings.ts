import { Injectable } from '@nestjs/common';
import { Catalogue } from '../agents/catalogue';
import { Authenticator, isLoopback } from '../auth/authenticator';
import { unknownName } from '../common/nearest';
import { BatonConfig } from '../config/baton-config';

/** What is allowed, but lets in more callers, or fewer, than its author is likely to mean. */
@Injectable()
export class AccessWarnings {
  constructor(
    private readonly catalogue: Catalogue,
    private readonly authenticator: Authenticator,
    private readonly config: BatonConfig,
  ) {}

  /** Once the agents are loaded. */
  all(): string[] {
    return [...this.openTargets(), ...this.unknownAgents(), ...this.guestsReach(), ...this.openAddress()];
  }

  private openTargets(): string[] {
    return this.catalogue
      .all()
      .flatMap(({ key, handoffs = [] }) =>
        handoffs
          .filter(({ to, condition }) => condition && this.isOpenToUsers(to))
          .map(
            ({ to }) =>
              `The handoff from "${key}" to "${to}" has an \`if\`, but a user can start at "${to}" and go around it. Give "${to}" \`internal: true\`.`,
          ),
      );
  }

  private isOpenToUsers(name: string): boolean {
    const { key = name, aliases = [], internal = false } = this.catalogue.find(name) ?? {};
    return !internal && this.authenticator.admitsUsersTo([key, ...aliases]);
  }

  private guestsReach(): string[] {
    const auth = this.config.section('auth');
    if (typeof auth !== 'object' || !auth.guests) return [];
    if (!auth.guests.agents)
      return ['auth.guests has no `agents`, so anybody can start any agent that is not internal.'];
    return auth.guests.agents.flatMap((key) => {
      const agent = this.catalogue.find(key);
      if (!agent) return `In auth.guests.agents: ${this.unknown(key)}`;
      return agent.internal ? `In auth.guests.agents: "${key}" is internal, so no guest can start it.` : [];
    });
  }

  /** Not an error, since a key may be rolled out ahead of its agent. */
  private unknownAgents(): string[] {
    const auth = this.config.section('auth');
    return (typeof auth === 'object' ? auth.api_keys : []).flatMap(({ name, agents = [] }) =>
      agents
        .filter((key) => !this.catalogue.find(key))
        .map((key) => `In \`agents\` of the key "${name}": ${this.unknown(key)}`),
    );
  }

  private unknown(key: string): string {
    return unknownName('agent', key, this.catalogue.contents.agents.keys());
  }

  private openAddress(): string[] {
    const url = URL.parse(this.config.variables.BATON_PUBLIC_URL ?? '');
    return url && !isLoopback(url.hostname) && this.authenticator.isLocalOnly
      ? [
          `baton.yaml has no \`auth\`, so whoever reaches ${url.origin} (BATON_PUBLIC_URL) has the role service.`,
        ]
      : [];
  }
}
