import { Logger } from '@nestjs/common';
import type { Scope, WorkScope } from '../../agents/behaviour';
import type { Catalogue } from '../../agents/catalogue';
import { fromSchema, type Parameters } from '../../agents/parameters';
import type { Rehearsal } from '../../agents/rehearsal';
import { runScript } from '../../agents/variables';
import type { Place } from '../../config/problems';
import { ASIDE } from '../../domain/aside';
import type { OutsideCallers } from '../../domain/outside-caller';
import type { McpTool, McpTools } from './mcp/mcp-tools';
import type { QueuedCall } from './reply-calls';
import type { RoutineState } from './routine-state';
import { STATELESS } from './stateless';
import { type BoundTool, stricterOf } from './tool';
import { handoffToolName, namedApart, TRANSFER_BACK } from './tool-names';

const MOST_TOOLS = 128;

export interface OfferedHandoff {
  name: string;
  description: string;
  parameters: Parameters;
  to: string;
}

export type Offered = BoundTool | OfferedHandoff;

const textParameter = (name: string, description: string) => ({
  type: 'object',
  properties: { [name]: { type: 'string', description } },
});
let builtIn: { reason: Parameters; result: Parameters } | undefined;

/** Compiled on first use, since that takes a noticeable part of the start. */
function builtInParameters() {
  return (builtIn ??= {
    reason: fromSchema(textParameter('reason', 'Why you hand over, and what the next agent should know.')),
    result: fromSchema(textParameter('result', 'What was done or found out.')),
  });
}

/** All that one routine's model may call. */
export class Toolbox {
  private hasWarned = false;

  constructor(
    private readonly own: BoundTool[],
    private readonly servers: McpTools[],
    private readonly catalogue: Catalogue,
    private readonly outsideCallers: OutsideCallers,
    private readonly rehearsal?: Rehearsal,
  ) {}

  run(tool: BoundTool, args: object, scope: WorkScope<RoutineState>): Promise<unknown> {
    if (!this.rehearsal) return tool.run(args, scope);
    const run = (limited: WorkScope<RoutineState>) => tool.run(args, limited);
    return this.rehearsal.callTool({ name: tool.name, needsApproval: tool.approval !== false, run }, scope);
  }

  /** The very tool that the model was offered, whatever has that name by now. */
  async find({ name, source }: QueuedCall, scope: WorkScope): Promise<BoundTool | undefined> {
    if (!source)
      return (
        this.own.find((tool) => tool.name === name) ??
        (await this.served(scope)).find((tool) => tool.name === name)
      );
    const entries = this.servers.filter(({ server }) => server === source.server);
    const tools = await Promise.all(entries.map((entry) => entry.list(scope)));
    return tools.flat().find((tool) => tool.source.tool === source.tool);
  }

  /** By name: the tools, and the handoffs that are open now. */
  async offered(scope: WorkScope): Promise<Map<string, Offered>> {
    const own = this.own.filter(({ asks }) => !asks || this.mayReach(scope, asks.agent));
    const all = [...own, ...(await this.served(scope)), ...(await this.handoffs(scope))];
    this.warnIfTooMany(scope.agent.key, all.length);
    return new Map(all.map((one) => [one.name, one]));
  }

  /** At start-up there is a `place`. What an MCP server offers is known only later. */
  warnIfTooMany(agent: string, count: number, place?: Place): void {
    if (count <= MOST_TOOLS || this.hasWarned) return;
    this.hasWarned = true;
    (place ?? new Logger('Tools')).warn(
      `The agent "${agent}" has ${count} tools and handoffs, and OpenAI takes at most ${MOST_TOOLS}. ` +
        "Split it, or pick an MCP server's tools with `only`.",
    );
  }

  /** A stateless run has nowhere to keep a flow's state, a remote session or a place at the desk. A question has no user for a person. */
  mayReach({ conversation }: Scope, key: string): boolean {
    if (STATELESS.of(conversation)) return this.catalogue.find(key)?.kind === 'routine';
    return !ASIDE.of(conversation) || this.catalogue.find(key)?.kind !== 'human';
  }

  /** If the tool of this name is an agent. */
  askedBy(name: string): BoundTool['asks'] {
    return this.own.find((tool) => tool.name === name)?.asks;
  }

  private async served(scope: WorkScope): Promise<BoundTool[]> {
    if (this.servers.length === 0) return [];
    const bySource = new Map<string, McpTool>();
    for (const tool of (await Promise.all(this.servers.map((entry) => entry.offered(scope)))).flat()) {
      // A tool that is listed twice must not get around its approval under a second name.
      const key = JSON.stringify(tool.source);
      const twin = bySource.get(key);
      if (!twin || (tool.approval && stricterOf(twin.approval, tool.approval) === tool.approval))
        bySource.set(key, tool);
    }
    const handoffs = (scope.agent.handoffs ?? []).map(({ to }) => handoffToolName(to));
    return namedApart(
      [...bySource.values()],
      [...this.own.map(({ name }) => name), ...handoffs, TRANSFER_BACK],
    );
  }

  private async handoffs(scope: Scope): Promise<OfferedHandoff[]> {
    const open: OfferedHandoff[] = [];
    for (const { to, condition, input } of scope.agent.handoffs ?? []) {
      if (!this.mayReach(scope, to) || (condition && !(await runScript(condition, scope, {})))) continue;
      const { name = to, description = '' } = this.catalogue.find(to) ?? {};
      open.push({
        name: handoffToolName(to),
        description: `Hands the conversation to ${name}. ${description}`.trim(),
        parameters: input ?? builtInParameters().reason,
        to,
      });
    }
    const to = this.outsideCallers.nearest(scope.conversation);
    if (!to) return open;
    const description = `Gives the conversation back to ${this.catalogue.nameOf(to)}, when your part is done.`;
    return [...open, { name: TRANSFER_BACK, description, parameters: builtInParameters().result, to }];
  }
}
