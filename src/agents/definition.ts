import { z } from 'zod';
import { byForm, check, name, section, text } from '../config/schema';
import type { WrittenAgent } from './agent-sources';

/** What the definition of every kind of agent has. */
export interface CommonDefinition {
  /** Shown to users. The key, unless set. */
  name?: string;
  description?: string;
  handoffs?: (string | HandoffDefinition)[];
  /** Agents of one team can all hand off to each other. */
  team?: string;
}

export interface HandoffDefinition {
  to: string;
}

/** Safe as a path segment of a URL. */
export const AGENT_KEY = /^\w[\w.-]{0,127}$/;

const handoff = section({ to: name });

const common = {
  name: name.optional(),
  description: text.nullish(),
  team: name.optional(),
  handoffs: z
    .array(
      byForm((value) =>
        typeof value === 'object' ? handoff : name.transform((to) => handoff.parse({ to })),
      ),
    )
    .nullish(),
};

export type Outline = WrittenAgent & z.output<z.ZodObject<typeof common>> & { kind?: string; body?: unknown };

/** Checks all but the kind's own part. A part that is wrong is left out, so that the rest is still checked. */
export function outline(written: WrittenAgent, kinds: string[]): Outline {
  const { key, value, place } = written;
  if (!AGENT_KEY.test(key))
    place.report(`the key "${key}" must be 1 to 128 letters, digits, "_", "-" or "."`);
  if (value === undefined) return written;
  const bodies = Object.fromEntries(kinds.map((kind) => [kind, z.unknown().optional()]));
  const checked = check(section({ ...common, ...bodies }), value, place);
  const fields = Object(value) as Record<string, unknown>;
  const [kind, second] = kinds.filter((kind) => fields[kind] !== undefined);
  if (second) place.at(second).report(`stands beside ${kind ?? ''}; an agent is of one kind`);
  if (!kind && checked) place.report(`an agent needs one of: ${kinds.join(', ')}`);
  return { ...checked, ...written, kind, body: kind && (fields[kind] ?? {}) };
}
