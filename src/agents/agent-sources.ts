import { applyDecorators, Injectable, SetMetadata } from '@nestjs/common';
import type { DiscoveryService } from '@nestjs/core';
import { join } from 'node:path';
import { discover } from '../common/discovery';
import type { BatonConfig } from '../config/baton-config';
import type { Place, Problems } from '../config/problems';
import { shownPath } from '../config/text-file';
import { readYamlFile } from '../config/yaml-file';
import { visibleEntries } from '../templates/template-folder';

const AGENT_PROVIDER = Symbol('baton:agent-provider');
const YAML_ENDING = /\.ya?ml$/i;

/** Marks a provider, in any module, that implements `AgentSource`. */
export function AgentProvider(): ClassDecorator {
  return applyDecorators(Injectable(), SetMetadata(AGENT_PROVIDER, true));
}

export interface WrittenAgent {
  key: string;
  /** Undefined if the file could not be read. */
  value: unknown;
  place: Place;
}

export function agentsInFiles({ directory, environment }: BatonConfig, problems: Problems): WrittenAgent[] {
  const folder = join(directory, 'agents');
  return visibleEntries(folder).flatMap((entry) => {
    const path = join(folder, entry);
    if (/\.(json|ya?ml\.txt)$/i.test(entry))
      problems.add(shownPath(path), "an agent's file must end in .yaml or .yml");
    if (!YAML_ENDING.test(entry)) return [];
    const file = readYamlFile(path, environment, problems);
    return {
      key: entry.replace(YAML_ENDING, ''),
      value: file?.value,
      place: file?.place ?? problems.in(shownPath(path)),
    };
  });
}

export async function agentsInCode(discovery: DiscoveryService, problems: Problems): Promise<WrittenAgent[]> {
  type Source = { agents?(): Record<string, unknown> | Promise<Record<string, unknown>> };
  const written: WrittenAgent[] = [];
  for (const { instance, className } of discover<Source, true>(discovery, AGENT_PROVIDER)) {
    const agents = await instance.agents?.();
    if (!agents) problems.add(className, 'needs a method agents() that returns the agents by key');
    for (const [key, value] of Object.entries(agents ?? {})) {
      written.push({ key, value: value ?? {}, place: problems.in(`${className}, agent ${key}`) });
    }
  }
  return written;
}
