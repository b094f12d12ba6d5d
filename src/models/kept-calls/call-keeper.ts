import { Injectable, Logger } from '@nestjs/common';
import { randomInt } from 'node:crypto';
import type { ModelCallDetails, ModelCallSummary } from '../../client/debug-types';
import { cutTo } from '../../common/cut-text';
import { type Failure, messageOf } from '../../common/errors';
import { BatonConfig } from '../../config/baton-config';
import type { ModelSettings } from '../../config/model-settings';
import { ModelCallRows } from '../../store/model-call-rows';
import { type ClientReply, type ClientRequest, isEmpty, whyStopped } from '../model-client';
import type { ModelCall } from '../model-endpoint';
import { withQuirks } from '../quirks';
import { fitted } from './fitted';
import { secretsIn, secretsOf, withoutSecrets } from './secrets';

const LONGEST_LABEL = 600;

/** One request to one model. */
interface Attempt {
  origin: string;
  settings: ModelSettings;
  request: ClientRequest;
  call: ModelCall;
}

type Ending = { reply: ClientReply; error?: undefined } | { reply?: undefined; error: unknown };

const digits = (value: number, length: number) => String(value).padStart(length, '0');

/** Keeps what models were asked and what they answered, if `debug.model_calls` says so. */
@Injectable()
export class CallKeeper {
  private readonly earlier = new WeakMap<ModelCall, { attempts: number; firstOrigin: string }>();
  private secrets?: string[];
  private count = 0;

  constructor(
    private readonly config: BatonConfig,
    private readonly rows: ModelCallRows,
  ) {}

  /** Nothing while it is off, so that a call then does no work for it. */
  get ifOn(): this | undefined {
    return this.config.section('debug').model_calls ? this : undefined;
  }

  /** Settles as `answer` does, once that is stored. */
  async keep(attempt: Attempt, answer: Promise<ClientReply>): Promise<ClientReply> {
    const began = Date.now();
    const id = digits(began, 14) + digits(this.count++ % 1e6, 6) + digits(randomInt(1e6), 6);
    const ending: Ending = await answer.then(
      (reply) => ({ reply }),
      (error: unknown) => ({ error }),
    );
    await this.store(id, began, attempt, ending).catch((error: unknown) =>
      new Logger('Models').warn(`A model's call could not be kept: ${messageOf(error)}`),
    );
    return answer;
  }

  private async store(id: string, began: number, attempt: Attempt, { reply, error }: Ending): Promise<void> {
    const { origin, settings, request, call } = attempt;
    if (!call.conversationId || call.isPrivate) return;
    const ms = Date.now() - began;
    const { attempts = 0, firstOrigin = origin } = this.earlier.get(call) ?? {};
    this.earlier.set(call, { attempts: attempts + 1, firstOrigin });
    const secrets = (this.secrets ??= secretsOf(this.config)).concat(secretsIn(settings));
    const label = (text: string) => cutTo(LONGEST_LABEL, withoutSecrets(text, secrets));
    const cause: unknown = request.signal.aborted ? request.signal.reason : error;
    const { code = 'model_failed' } = (cause ?? {}) as Partial<Failure>;
    const summary: ModelCallSummary = {
      id,
      at: new Date(began).toISOString(),
      ms,
      agent: call.agent ?? null,
      purpose: call.purpose ?? 'invoker',
      model: label(origin),
      model_name: label(request.model ?? settings.model),
      attempt: attempts + 1,
      fallback: origin !== firstOrigin,
      usage: reply?.usage ? { input: reply.usage.input, output: reply.usage.output } : null,
      error: reply ? flawOf(reply) : { code: label(code), message: label(messageOf(cause)) },
    };
    const { messages, tools, toolChoice, parallelToolCalls, options } = withQuirks(request);
    const contents = {
      messages,
      tools,
      options: { ...options, tool_choice: toolChoice, parallel_tool_calls: parallelToolCalls },
      reply: reply ? { text: reply.text, calls: reply.calls, reasoning: reply.reasoning } : null,
    };
    const details: ModelCallDetails = { ...summary, ...withoutSecrets(contents, secrets), cut: false };
    const { calls_kept, call_bytes } = this.config.section('debug');
    await this.rows.add(
      call.conversationId,
      id,
      JSON.stringify(summary),
      fitted(details, call_bytes),
      calls_kept,
    );
  }
}

/** Why a reply that has arrived is of no use, if it is not. */
function flawOf(reply: ClientReply): Failure | null {
  const stopped = whyStopped(reply);
  if (stopped) return { code: stopped.code, message: stopped.message };
  return isEmpty(reply) ? { code: 'model_empty', message: 'The reply is empty.' } : null;
}
