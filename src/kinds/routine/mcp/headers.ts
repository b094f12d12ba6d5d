import type { AgentResources } from '../../../agents/agent-kind';
import type { WorkScope } from '../../../agents/behaviour';
import { TurnError } from '../../../common/errors';
import type { Place } from '../../../config/problems';
import { given } from '../../../templates/unknown-variables';

/** Any other value is sent as it is, since a secret may well have braces in it. */
const TEMPLATE = /\{[{%].*\b(caller|user|context)\b/;
const LONGEST_VALUE = 8192;

/** As whom a server is called. */
export interface McpIdentity {
  headers: Record<string, string>;
  /** Equal for those who may share a connection. Empty if all may. */
  key: string;
}

export type McpIdentify = (scope: WorkScope) => Promise<McpIdentity>;

/** A value that a header cannot carry as it is, or would trim, is percent-encoded. */
function headerValue(text: string): string {
  if (!/[^ -~]|^ | $/.test(text)) return text;
  return text.replace(/[^ -~]+|%|^ | $/g, (part) =>
    Buffer.from(part).toString('hex').toUpperCase().replace(/../g, '%$&'),
  );
}

export function compileHeaders(
  written: Record<string, string>,
  place: Place,
  scripts: AgentResources['scripts'],
): McpIdentify {
  const literal = Object.entries(written).filter(([, value]) => !TEMPLATE.test(value));
  for (const [name] of literal.filter(([, value]) => /\{\{.*\}\}/.test(value))) {
    place.at(name).warn(`the header ${name} names no caller, user or context, so it is sent as it is`);
  }
  const templates = Object.entries(written)
    .filter(([, value]) => TEMPLATE.test(value))
    .map(([name, value]) => ({
      name,
      script: given(['caller', 'user', 'context'], scripts.text(value, place.at(name))),
    }));

  return async ({ caller, session, context }) => {
    const headers = Object.fromEntries(literal);
    if (templates.length === 0) return { headers, key: '' };
    // Null would be printed as "None", which could be someone's id.
    const variables = {
      caller: { ...caller, id: caller.id ?? undefined },
      user: session.user ?? {},
      context,
    };
    for (const { name, script } of templates) {
      const value = headerValue(await script.run(variables));
      if (value.length > LONGEST_VALUE)
        throw new TurnError('mcp_failed', `the header ${name} would have more than ${LONGEST_VALUE} bytes`);
      if (value) headers[name] = value;
    }
    return { headers, key: JSON.stringify([caller, headers]) };
  };
}
