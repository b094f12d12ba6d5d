import type { DiscoveryService } from '@nestjs/core';
import type { AgentResources } from '../agents/agent-kind';
import { namesWith } from '../agents/variables';
import { discover } from '../common/discovery';
import { unknownName } from '../common/nearest';
import type { WrittenGuardrail } from '../config/guardrail-settings';
import type { Place, Problems } from '../config/problems';
import type { Side } from '../domain/veto';
import type { BoundInvoker } from '../invokers/bound-invoker';
import type { Script, ScriptSource } from '../templates/script';
import { given } from '../templates/unknown-variables';
import { GUARDRAIL_NAME, type GuardrailProvider } from './guardrail';
import { MaskCards } from './mask-cards';

/** One entry of `guardrails`, compiled. It has a provider or a condition. */
export interface Rule {
  name: string;
  on: Side;
  provider?: GuardrailProvider;
  template?: { script: Script<string>; invoker: BoundInvoker };
  condition?: Script<boolean>;
  say?: Script<string>;
  to?: string;
}

type Providers = ReadonlyMap<string, GuardrailProvider>;

/** The app's own take the place of a built-in one. */
export function guardrailProviders(discovery: DiscoveryService, problems: Problems): Providers {
  const own = new Map<string, GuardrailProvider>();
  const found = discover<Partial<GuardrailProvider>, string>(discovery, GUARDRAIL_NAME);
  for (const { instance, metadata: name, className } of found) {
    if (own.has(name)) problems.add(className, `another provider is the guardrail "${name}" already`);
    if (!instance.check) problems.add(className, 'a guardrail needs a method check(text, call)');
    own.set(name, instance as GuardrailProvider);
  }
  return new Map([['mask_cards', new MaskCards()], ...own]);
}

/** What a function throws is logged, and may quote the text. */
function discreet(source: ScriptSource): ScriptSource {
  if (typeof source === 'string') return source;
  return async (variables) => {
    const [outcome] = await Promise.allSettled([Promise.resolve(variables).then(source)]);
    if (outcome.status === 'rejected') throw new Error("A guardrail's function has failed");
    return outcome.value;
  };
}

/** `owner` begins the name of a rule that has none. */
export function compileRules(
  written: WrittenGuardrail[],
  owner: string,
  list: Place,
  providers: Providers,
  resources: Pick<AgentResources, 'scripts' | 'template' | 'target'>,
): Rule[] {
  const { scripts } = resources;
  return written.map(({ on, name, use, template: file, if: condition, say, to }, index) => {
    const place = list.at(index);
    if (use && !providers.has(use)) place.report(unknownName('guardrail', use, providers.keys()));
    if (to) resources.target(to, place.at('to'));
    const { script, invoker } = file ? resources.template(file, place.at('template')) : {};
    if (invoker === null) place.at('template').report('needs an invoker, in the meta.yaml of its folder');
    const own = ['text', 'actor_input'];
    if (script) given(namesWith(...own), script);
    const known = namesWith(...own, ...(file ? ['result', 'parsed_result'] : []));
    return {
      on,
      to,
      name: name ?? use ?? file ?? `${owner}.guardrails.${index}`,
      provider: use ? providers.get(use) : undefined,
      template: script && invoker ? { script, invoker } : undefined,
      condition:
        condition === undefined
          ? undefined
          : given(known, scripts.condition(discreet(condition), place.at('if'))),
      say: say === undefined ? undefined : given(namesWith(), scripts.text(say, place.at('say'))),
    };
  });
}
