import { Logger } from '@nestjs/common';
import { randomUUID } from 'node:crypto';
import type { Scope, WorkScope } from '../agents/behaviour';
import { callContext } from '../agents/invoke';
import { runScript } from '../agents/variables';
import { untilAborted, withTimeout } from '../common/abort';
import { isOutage, TurnError } from '../common/errors';
import { parseJson } from '../common/json';
import type { Veto } from '../domain/veto';
import { loadJson } from '../templates/engine';
import type { GuardrailVerdict } from './guardrail';
import type { Rule } from './rules';

type CheckScope = Scope & Pick<WorkScope, 'caller' | 'tokens' | 'deadline' | 'traceparent'>;

/** The text as it may go on. It is empty if it is `vetoed`. */
export interface Checked {
  text: string;
  vetoed?: Veto;
}

const DEFAULT_SAY = 'Sorry, I cannot help with that.';
/** As models often write JSON. */
const FENCED = /^\s*```(?:json)?\n([^]*)```\s*$/;
const logger = new Logger('Guardrail');
const failure = (code: string) => new TurnError(code, 'A guardrail has failed.');

/** Each rule gets what the one before has left, and the first block ends it. With `onlyRewrites`, only a failure blocks. */
export async function check(
  rules: Rule[],
  text: string,
  scope: CheckScope,
  onlyRewrites = false,
): Promise<Checked> {
  for (const rule of rules) {
    let verdict: GuardrailVerdict;
    try {
      verdict = await inTime(scope.deadline, (signal) => ask(rule, text, scope, signal));
    } catch (error) {
      if (isOutage(error)) throw error;
      // Not its message, which may quote the text.
      const cause = error instanceof TurnError ? error.code : (Object(error) as Error).name;
      const conversation_id = scope.conversation.id;
      logger.warn({
        msg: 'A guardrail has failed, and so blocks',
        guardrail: rule.name,
        cause,
        conversation_id,
      });
      return { text: '', vetoed: { ...(await blockBy(rule, scope)), failed: true } };
    }
    if (verdict && 'rewrite' in verdict) text = verdict.rewrite;
    else if (verdict && !onlyRewrites) return { text: '', vetoed: await blockBy(rule, scope, verdict.say) };
  }
  return { text };
}

function inTime<Result>(deadline: number, work: (signal: AbortSignal) => Promise<Result>): Promise<Result> {
  const timeout = () => failure('guardrail_timeout');
  const ms = deadline - Date.now();
  if (ms <= 0) throw timeout();
  return withTimeout(ms, timeout, undefined, (signal) => untilAborted(work(signal), signal));
}

async function ask(
  rule: Rule,
  text: string,
  scope: CheckScope,
  signal: AbortSignal,
): Promise<GuardrailVerdict> {
  const { provider, template, condition, on } = rule;
  const call = callContext(Object.assign(scope, { signal }), randomUUID());
  if (provider) return verdictIn(await provider.check(text, Object.assign(call, { on })));
  const own: Record<string, unknown> = { text, actor_input: text };
  if (template) {
    const { script, invoker } = template;
    const { tokens, deadline, traceparent } = scope;
    const turn = {
      input: text,
      tokens,
      deadline,
      traceparent,
      hops: 0,
      handoffs: [],
      reached: () => undefined,
    };
    const request = await runScript(script, scope, own);
    const invocation = Object.assign(call, { turn, isPrivate: true });
    const result = await invoker.inPool(() => invoker.invoke(request, invocation));
    const parsed = (condition?.names ? loadJson : parseJson)(FENCED.exec(result)?.[1] ?? result) ?? null;
    // Otherwise a model that answers in prose would let everything pass.
    if (parsed === null && condition?.names?.has('parsed_result')) throw failure('result_not_json');
    Object.assign(own, { result, parsed_result: parsed });
  }
  return condition && (await runScript(condition, scope, own)) ? { block: true } : undefined;
}

/** An answer that is not understood is no pass. */
function verdictIn(answer: unknown): GuardrailVerdict {
  if (answer === undefined) return undefined;
  const { block, say, rewrite } = Object(answer) as Record<string, unknown>;
  if (block === true) return { block, say: typeof say === 'string' ? say : undefined };
  if (typeof rewrite === 'string') return { rewrite };
  throw failure('unknown_verdict');
}

async function blockBy({ name, on, say, to }: Rule, scope: Scope, suggested?: string): Promise<Veto> {
  const written = say && (await runScript(say, scope, {}).catch(() => undefined));
  return { guardrail: name, on, to, say: [written, suggested].find((words) => words?.trim()) ?? DEFAULT_SAY };
}
