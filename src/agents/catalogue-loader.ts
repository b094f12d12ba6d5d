import { Injectable } from '@nestjs/common';
import { DiscoveryService } from '@nestjs/core';
import { join } from 'node:path';
import { discover } from '../common/discovery';
import { unknownName } from '../common/nearest';
import { BatonConfig } from '../config/baton-config';
import { Problems } from '../config/problems';
import { compileRules, guardrailProviders, type Rule } from '../guardrails/rules';
import type { BoundInvoker } from '../invokers/bound-invoker';
import { InvokerRegistry } from '../invokers/invoker-registry';
import { Models } from '../models/models';
import { scanTemplates, type TemplateGroup } from '../templates/template-folder';
import { TemplateLibrary } from '../templates/template-library';
import type { Agent } from './agent';
import { AGENT_KIND, type AgentCompiler } from './agent-kind';
import { referencesIn, resourcesFor } from './agent-resources';
import { agentsInCode, agentsInFiles } from './agent-sources';
import { outline, type Outline } from './definition';

export interface Contents {
  agents: ReadonlyMap<string, Agent>;
  /** By the keys that they replace. */
  aliases: ReadonlyMap<string, Agent>;
  invokers: ReadonlyMap<TemplateGroup, BoundInvoker | undefined>;
  /** The servers that the configuration names, and so the only ones that a rendered request may. */
  origins: ReadonlySet<string>;
  warnings: readonly string[];
  /** Those of baton.yaml. Unset if no agent has any either. */
  guardrails?: readonly Rule[];
}

/** Reads and checks every agent and template. Throws one error with all their problems. */
@Injectable()
export class CatalogueLoader {
  constructor(
    private readonly config: BatonConfig,
    private readonly registry: InvokerRegistry,
    private readonly models: Models,
    private readonly discovery: DiscoveryService,
  ) {}

  async load(): Promise<Contents> {
    const { config } = this;
    const problems = new Problems(config.problems);
    this.registry.explore(problems);
    this.models.check(problems);
    const { sources, groups } = scanTemplates(
      join(config.directory, 'templates'),
      config.environment,
      problems,
    );
    const library = new TemplateLibrary(sources, config.limits.response_bytes, problems);
    const invokers = new Map(
      groups.flatMap((group) =>
        group.invoker ? [[group, this.registry.bind(group.invoker, problems)] as const] : [],
      ),
    );
    const kinds = new Map(
      discover<AgentCompiler, string>(this.discovery, AGENT_KIND).map((kind) => [
        kind.metadata,
        kind.instance,
      ]),
    );
    const outlines = await this.outlines([...kinds.keys()], problems);
    const origins = this.namedOrigins([...invokers.values()]);

    const surroundings = { outlines, library, invokers, origins };
    const providers = guardrailProviders(this.discovery, problems);
    const agents = new Map<string, Agent>();
    for (const written of outlines.values()) {
      const resources = resourcesFor(written, surroundings);
      const { kind = '', body, place } = written;
      const behaviour = kinds.get(kind)?.compile(body, place.at(kind), resources);
      const guardrails = compileRules(
        written.guardrails ?? [],
        written.key,
        place.at('guardrails'),
        providers,
        resources,
      );
      if (behaviour) agents.set(written.key, { ...resources.agent, guardrails, behaviour });
    }
    const aliases = byAlias(agents, outlines);
    this.checkWebhooks([...outlines.keys(), ...aliases.keys()], problems);
    const shared = compileRules(
      config.section('guardrails'),
      'baton',
      config.file.at('guardrails').reportingTo(problems),
      providers,
      referencesIn(surroundings),
    );
    problems.throwIfAny();
    const isGuarded = shared.length > 0 || [...agents.values()].some(({ guardrails }) => guardrails?.length);
    return {
      agents,
      aliases,
      invokers,
      origins,
      warnings: [...problems.warnings],
      guardrails: isGuarded ? shared : undefined,
    };
  }

  private async outlines(kinds: string[], problems: Problems): Promise<Map<string, Outline>> {
    const outlines = new Map<string, Outline>();
    for (const written of [
      ...agentsInFiles(this.config, problems),
      ...(await agentsInCode(this.discovery, problems)),
    ]) {
      const first = outlines.get(written.key);
      if (first)
        written.place.report(`the agent "${written.key}" is already defined in ${first.place.toString()}`);
      else outlines.set(written.key, outline(written, kinds));
    }
    return outlines;
  }

  private checkWebhooks(known: string[], problems: Problems): void {
    for (const [index, { agents = [] }] of this.config.section('webhooks').entries()) {
      const place = this.config.file.at('webhooks', index, 'agents').reportingTo(problems);
      for (const key of agents) if (!known.includes(key)) place.report(unknownName('agent', key, known));
    }
  }

  private namedOrigins(invokers: (BoundInvoker | undefined)[]): Set<string> {
    const urls = [
      this.config.variables.GENIE_FLOW_BASE_URL,
      ...this.config.section('transfer').allowed_origins,
      ...invokers.flatMap((invoker) => invoker?.settings.written('target_url') ?? []),
    ];
    return new Set(urls.flatMap((url) => URL.parse(String(url))?.origin ?? []));
  }
}

function byAlias(agents: Contents['agents'], outlines: ReadonlyMap<string, Outline>): Map<string, Agent> {
  const aliases = new Map<string, Agent>();
  for (const agent of agents.values()) {
    for (const [index, alias] of (agent.aliases ?? []).entries()) {
      const owner = outlines.get(alias) ?? aliases.get(alias);
      if (owner)
        outlines
          .get(agent.key)
          ?.place.at('aliases', index)
          .report(`"${alias}" already names the agent "${owner.key}"`);
      else aliases.set(alias, agent);
    }
  }
  return aliases;
}
