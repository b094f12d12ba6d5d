import { Injectable } from '@nestjs/common';
import type { Agent } from '../../agents/agent';
import { Catalogue } from '../../agents/catalogue';
import { Refusal } from '../../common/errors';
import type { Conversation } from '../../domain/conversation';
import type { Principal } from '../../domain/principal';
import type { AgentFilter } from '../../store/conversation-lists';
import { Human } from './human';

export const notAtDesk = () =>
  new Refusal('conversation_not_found', 'No conversation with this id is at the desk.');

export const isDesk = (agent: Agent | undefined) => agent?.behaviour instanceof Human;

const keysOf = ({ key, aliases = [] }: Agent) => [key, ...aliases];

const takenOverBy = ({ behaviour }: Agent) =>
  (behaviour instanceof Human && behaviour.settings.takes_over) ?? false;

/** Which conversations staff reach through the desk. A conversation, and an API key, may still have an agent's earlier key. */
@Injectable()
export class DeskAccess {
  constructor(private readonly catalogue: Catalogue) {}

  /** The agent's key and its aliases. */
  keysOf(key: string): string[] {
    const agent = this.catalogue.find(key);
    return agent ? keysOf(agent) : [key];
  }

  desksOf(principal: Principal): Agent[] {
    const listed = this.listedFor(principal);
    return this.desks.filter(({ key }) => listed?.includes(key) ?? true);
  }

  /** The agents whose conversations it sees while they are in line: its desks, and those whose approvals it decides. Undefined for all. */
  linesOf(principal: Principal): string[] | undefined {
    const listed = this.listedFor(principal);
    if (!listed) return undefined;
    const { desks } = this;
    const asking = this.catalogue.all().filter((agent) => {
      if (isDesk(agent)) return false;
      const own = desks.filter((desk) => agent.targets.has(desk.key) || this.takesFrom(desk, agent.key));
      // An agent that has no desk of its own asks them all, or nobody might hear it.
      return (own.length > 0 ? own : desks).some(({ key }) => listed.includes(key));
    });
    return [...listed, ...asking.flatMap(keysOf)];
  }

  /** The agents whose conversations it may take over. */
  watchedBy(principal: Principal): AgentFilter {
    const except = this.desks.flatMap(keysOf);
    const settings = this.desksOf(principal).map(takenOverBy);
    if (principal.role === 'service' || settings.includes(true)) return { except };
    const keys = settings.flatMap((setting) => (Array.isArray(setting) ? setting : []));
    return { among: keys.flatMap((key) => this.keysOf(key)), except };
  }

  /** The desks to which it may take the conversation, the most fitting first. */
  desksToTake(conversation: Conversation, principal: Principal): Agent[] {
    if (!this.isWithAgent(conversation)) return [];
    const desks = this.desksOf(principal);
    const taking = desks.filter((desk) => this.takesFrom(desk, conversation.agent));
    const targets = this.catalogue.find(conversation.agent)?.targets;
    const fit = (desk: Agent) => (taking.includes(desk) ? 2 : 0) + (targets?.has(desk.key) ? 1 : 0);
    return (principal.role === 'service' ? desks : taking).toSorted((a, b) => fit(b) - fit(a));
  }

  /** At one of its desks, or waiting for an approval that it may give. */
  isInLine({ whileIdle, parent, agent }: Conversation, principal: Principal): boolean {
    return whileIdle?.inLine !== undefined && !parent && (this.linesOf(principal)?.includes(agent) ?? true);
  }

  /** In line, or watched by one of its desks. */
  shows(conversation: Conversation, principal: Principal): boolean {
    if (this.isInLine(conversation, principal)) return true;
    return (
      this.isWithAgent(conversation) &&
      this.desksOf(principal).some((desk) => this.takesFrom(desk, conversation.agent))
    );
  }

  /** As `shows`, and a service needs no desk that watches. */
  reaches(conversation: Conversation, principal: Principal): boolean {
    return (
      this.shows(conversation, principal) || (principal.role === 'service' && this.isWithAgent(conversation))
    );
  }

  private get desks(): Agent[] {
    return this.catalogue.all().filter(isDesk);
  }

  private listedFor({ role, agents }: Principal): string[] | undefined {
    return role === 'operator' ? agents?.flatMap((key) => this.keysOf(key)) : undefined;
  }

  /** It goes on, and no person has it. */
  private isWithAgent({ status, parent, whileIdle, approval }: Conversation): boolean {
    return status !== 'ended' && !parent && (approval !== undefined || !whileIdle?.inLine);
  }

  private takesFrom(desk: Agent, agent: string): boolean {
    const setting = takenOverBy(desk);
    return Array.isArray(setting) ? setting.some((key) => this.keysOf(key).includes(agent)) : setting;
  }
}
