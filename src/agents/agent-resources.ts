import { unknownName } from '../common/nearest';
import type { Place } from '../config/problems';
import type { BoundInvoker } from '../invokers/bound-invoker';
import { configuredTargetOf } from '../invokers/transfer-target';
import type { TemplateGroup } from '../templates/template-folder';
import type { TemplateLibrary } from '../templates/template-library';
import { given } from '../templates/unknown-variables';
import type { Handoff } from './agent';
import type { AgentResources } from './agent-kind';
import type { Outline } from './definition';
import { compileParameters } from './parameters';
import { namesWith } from './variables';

/** All that a definition may refer to. */
export interface Surroundings {
  outlines: ReadonlyMap<string, Outline>;
  library: TemplateLibrary;
  invokers: ReadonlyMap<TemplateGroup, BoundInvoker | undefined>;
  origins: Set<string>;
}

/** Checks what one definition refers to. The agents that it transfers to and asks are added to the two sets. */
export function referencesIn(
  { outlines, library, invokers, origins }: Surroundings,
  targets = new Set<string>(),
  asks = new Set<string>(),
): Omit<AgentResources, 'agent'> {
  function mention(key: string, place: Place): void {
    if (!outlines.has(key)) place.report(unknownName('agent', key, outlines.keys()));
  }
  function target(key: string, place: Place): void {
    mention(key, place);
    targets.add(key);
  }
  function ask(key: string, place: Place) {
    mention(key, place);
    asks.add(key);
    return outlines.get(key);
  }
  function template(name: string, place: Place) {
    const { script, group } = library.file(name, place);
    if (!group || group.broken) return { script, invoker: undefined };
    const invoker = invokers.get(group);
    const to = invoker && configuredTargetOf(invoker);
    // Where other servers are allowed, the rendered request may still name one that has this key.
    if (to?.key && !to.url && (origins.size === 0 || outlines.has(to.key))) target(to.key, to.place ?? place);
    return { script, invoker: group.invoker ? invoker : null };
  }
  return {
    scripts: library,
    template,
    target,
    ask,
    mention,
    server: (url) => origins.add(new URL(url).origin),
  };
}

/** Compiles what every kind of agent has, and gives what its kind needs for the rest. */
export function resourcesFor(written: Outline, surroundings: Surroundings): AgentResources {
  const { key, name = key, description, kind = '', team, place, internal, aliases } = written;
  const [targets, asks] = [new Set<string>(), new Set<string>()];
  const references = referencesIn(surroundings, targets, asks);
  const { scripts } = references;

  const handoffs = (written.handoffs ?? []).map(({ to, if: condition, input, history }, index): Handoff => {
    const at = place.at('handoffs', index);
    if (to === key || targets.has(to)) at.report(`"${to}" is this agent, or is listed twice`);
    references.target(to, at);
    return {
      to,
      history,
      condition:
        condition === undefined ? undefined : given(namesWith(), scripts.condition(condition, at.at('if'))),
      input: input && compileParameters(input, at.at('input')),
    };
  });
  for (const mate of team ? surroundings.outlines.values() : []) {
    if (mate.team !== team || mate === written || targets.has(mate.key)) continue;
    handoffs.push({ to: mate.key });
    targets.add(mate.key);
  }

  function otherAgent(to: string | undefined, at: Place): string | undefined {
    if (to === key) at.report(`"${to}" is this agent`);
    else if (to !== undefined) references.target(to, at);
    return to;
  }
  const whenIdle = written.when_idle?.map(({ seconds, say, to, end }, index) => {
    const at = place.at('when_idle', index);
    const script = say === undefined ? undefined : given(namesWith(), scripts.text(say, at.at('say')));
    return { index, seconds, say: script, to: otherAgent(to, at.at('to')), end };
  });

  const agent = {
    key,
    name,
    description: description ?? '',
    kind,
    internal,
    aliases,
    handoffs: written.handoffs || team ? handoffs : undefined,
    targets,
    asks,
    onFailure: otherAgent(written.on_failure, place.at('on_failure')),
    whenIdle: whenIdle?.sort((a, b) => a.seconds - b.seconds),
  };
  return { ...references, agent };
}
