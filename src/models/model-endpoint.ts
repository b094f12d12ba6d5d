import { Logger } from '@nestjs/common';
import { setTimeout as sleep } from 'node:timers/promises';
import { backOff } from '../common/abort';
import { TurnError, withinBytes } from '../common/errors';
import type { ModelSettings } from '../config/model-settings';
import type { TokenMeter } from '../domain/usage';
import type { Telemetry } from '../observability/telemetry';
import type { ChatMessage, ChatReply, ChatRequest, ChatTool } from './chat-model';
import { ContextWindow, tokensIn } from './context-window';
import type { CallKeeper } from './kept-calls/call-keeper';
import { wellFormed } from './message-rules';
import { bytesOf } from './message-size';
import { type ClientReply, type ClientRequest, isEmpty, type ModelClient, whyStopped } from './model-client';
import { ModelError, modelErrorFacts, OVERFLOW } from './model-error';
import { modelSpan } from './model-span';
import { mayMoveToResponses } from './openai-urls';
import { isLasting, type Quirk, quirkIn, withQuirks } from './quirks';
import { ignoreActivity, unlessSilent } from './unless-silent';

/** A server that asks for a longer pause is not waited for: the user is. */
const LONGEST_PAUSE_MS = 30_000;
const MOST_OVERFLOWS = 12;
const TRIES_FOR_CONTENT = 2;
const LONGEST_MESSAGE = 600;

/** Whom a prompt is made for. */
export interface PromptReader {
  /** Names the model. Only it gets its own reasoning back. */
  origin: string;
  /** The bytes that the messages may have. */
  room: number;
}

export interface ModelRequest extends Omit<ChatRequest, 'messages' | 'model'> {
  /** Asked again for a fallback, and with less room after an overflow. */
  prompt(reader: PromptReader): ChatMessage[];
}

/** The turn that a call is part of. */
export interface ModelCall {
  traceparent?: string;
  conversationId?: string;
  tokens?: TokenMeter;
  agent?: string;
  /** Its text has not passed a guardrail yet, so it is not kept. */
  isPrivate?: boolean;
  /** Unless set, it is an invoker's. */
  purpose?: 'routine' | 'summary';
}

export interface EndpointParts {
  key: string;
  /** In place of the configured name of the model. */
  name?: string;
  client: ModelClient;
  settings: ModelSettings;
  telemetry: Telemetry;
  keeper?: CallKeeper;
  maxBytes: number;
}

/** One model, and what has been learnt of it. Retries, time-outs and error codes are here, for every provider. */
export class ModelEndpoint {
  readonly origin: string;
  private readonly window: ContextWindow;
  private readonly quirks = new Set<Quirk>();

  constructor(private readonly parts: EndpointParts) {
    const { key, name, settings } = parts;
    this.origin = name ? `${key}/${name}` : key;
    this.window = new ContextWindow(settings.context_tokens);
  }

  /** For the messages, beside these tools. */
  roomBeside(tools: ChatTool[]): number {
    return this.window.room - bytesOfTools(tools);
  }

  /** A reply that has text or calls. A prompt that overflows is made again, smaller. */
  async ask(request: ModelRequest, call: ModelCall): Promise<ChatReply> {
    const toolBytes = bytesOfTools(request.tools);
    let overflow: { error: ModelError; bytes: number; room: number } | undefined;
    for (let overflows = 0; ; overflows++) {
      const room = (overflow?.room ?? this.window.room) - toolBytes;
      const messages = wellFormed(request.prompt({ origin: this.origin, room }));
      const bytes = bytesOf(messages) + toolBytes;
      if (overflow && (bytes >= overflow.bytes || overflows > MOST_OVERFLOWS)) throw overflow.error;
      try {
        const reply = await this.askPatiently(request, messages, call);
        this.window.took(bytes, overflow?.room);
        return reply;
      } catch (error) {
        if (!(error instanceof ModelError) || error.code !== OVERFLOW) throw error;
        overflow = { error, bytes, room: this.window.smaller(bytes, error) };
      }
    }
  }

  private async askPatiently(
    request: ModelRequest,
    messages: ChatMessage[],
    call: ModelCall,
  ): Promise<ChatReply> {
    const quirks = new Set(this.quirks);
    let hasShown = false as boolean;
    const onText = request.onText && ((text: string) => ((hasShown = true), request.onText?.(text)));
    const { tools, toolChoice, parallelToolCalls, signal } = request;
    const { name: model, settings } = this.parts;
    const options = Object.assign({}, settings.options, request.options);
    const whole = {
      messages,
      tools,
      toolChoice,
      parallelToolCalls,
      model,
      options,
      signal,
      onText,
      quirks,
      conversationId: call.conversationId,
      onActivity: ignoreActivity,
    };
    for (let retries = 0, empties = 0; ;) {
      try {
        const reply = await this.tryOnce(whole, call);
        this.learn(quirks);
        // So that it is kept, like a reply that was streamed.
        if (reply.stop === 'length' && reply.text && !hasShown) onText?.(reply.text);
        const stopped = whyStopped(reply);
        if (stopped) throw stopped;
        if (!isEmpty(reply)) return reply;
        if (++empties >= TRIES_FOR_CONTENT)
          throw new ModelError('model_empty', `The model answered with nothing, ${TRIES_FOR_CONTENT} times.`);
        // White space only, which may as well be shown twice.
        hasShown = false;
      } catch (error) {
        // Text that has been shown would be shown twice.
        if (hasShown) throw error instanceof ModelError ? new TurnError(error.code, error.message) : error;
        const quirk = quirkIn(error);
        if (quirk && !quirks.has(quirk) && this.mayHave(quirk)) quirks.add(quirk);
        else await this.pauseAfter(error, retries++, request.signal);
      }
    }
  }

  private async tryOnce(request: ClientRequest, call: ModelCall): Promise<ClientReply> {
    const { key, name, client, settings, telemetry, keeper, maxBytes } = this.parts;
    call.tokens?.assertRoom();
    const ask = (signal: AbortSignal, onActivity: () => void) =>
      client.complete(withQuirks({ ...request, signal, onActivity }));
    const answer = telemetry.observe(
      'model',
      key,
      call.traceparent,
      () =>
        unlessSilent(settings.timeout_seconds, request.signal, ask).catch((error: unknown) =>
          Promise.reject(this.withoutKey(error)),
        ),
      () => modelSpan(request, { ...settings, model: name ?? settings.model }, call.conversationId),
    );
    const reply = await (keeper?.keep({ origin: this.origin, settings, request, call }, answer) ?? answer);
    this.count(request, reply, call);
    withinBytes(reply.text, maxBytes, 'The model');
    return reply;
  }

  /** Throws the error if another try is of no use. */
  private async pauseAfter(error: unknown, retries: number, signal: AbortSignal): Promise<void> {
    const facts = modelErrorFacts(error);
    const ms = facts.pauseMs ?? backOff(retries, 200, 4000) * (1 + Math.random() / 2);
    if (!facts.passing || retries >= this.parts.settings.max_retries || ms > LONGEST_PAUSE_MS) throw error;
    await sleep(ms, undefined, { signal });
  }

  private mayHave(quirk: Quirk): boolean {
    return quirk !== 'responses' || mayMoveToResponses(this.parts.settings);
  }

  /** Only from a request that was taken, since a refusal may quote what a user has typed. */
  private learn(quirks: Set<Quirk>): void {
    for (const quirk of quirks) {
      if (this.quirks.has(quirk) || !isLasting(quirk)) continue;
      this.quirks.add(quirk);
      new Logger('Models').warn(
        `The model "${this.origin}" refused a request, so later ones are changed: ${quirk}`,
      );
    }
  }

  private count(
    { messages, tools }: ChatRequest,
    { text, calls = [], usage }: ChatReply,
    { tokens }: ModelCall,
  ): void {
    const { key, telemetry } = this.parts;
    if (usage && isCount(usage.input) && isCount(usage.output)) {
      const { input, output } = usage;
      if (input > 0) telemetry.metrics.tokens.inc({ model: key, direction: 'input' }, input);
      if (output > 0) telemetry.metrics.tokens.inc({ model: key, direction: 'output' }, output);
      tokens?.add({ input, output });
    } else if (tokens?.isLimited) {
      const written = text + calls.map((call) => call.name + call.arguments).join('');
      tokens.add({
        input: tokensIn(bytesOf(messages) + bytesOfTools(tools)),
        output: tokensIn(Buffer.byteLength(written)),
      });
    }
  }

  /** Some servers quote the key that they refuse. */
  private withoutKey(error: unknown): Error {
    const { api_key } = this.parts.settings;
    if (error instanceof ModelError)
      error.message = (api_key ? error.message.replaceAll(api_key, '***') : error.message).slice(
        0,
        LONGEST_MESSAGE,
      );
    return error as Error;
  }
}

const isCount = (tokens: number) => Number.isSafeInteger(tokens) && tokens >= 0;

const schemaBytes = new WeakMap<object, number>();

function bytesOfTools(tools: ChatTool[]): number {
  let bytes = 0;
  for (const { name, description, parameters } of tools) {
    if (!schemaBytes.has(parameters)) schemaBytes.set(parameters, JSON.stringify(parameters).length);
    bytes += 80 + name.length + description.length + (schemaBytes.get(parameters) ?? 0);
  }
  return bytes;
}
