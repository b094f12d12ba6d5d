import { Injectable, Logger } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import { type Failure, Refusal, traceOf } from '../../common/errors';
import { derivedUuid } from '../../common/ids';
import type { Usage } from '../../domain/usage';
import { EventStreams, type Frame } from '../../http/event-streams';
import { type Exchange, factsOf, type HttpReply, rawResponse } from '../../http/request';
import { Chats } from './chats';
import type { CompletionRequest } from './completion-request';
import type { TakenRequest } from './last-request';
import { errorOf, TURN_FAILED } from './openai-errors';
import type { ChatCompletion, ChatUsage, CreateChatCompletion } from './openai.dto';
import { ReplyTexts, type WholeReply } from './reply-texts';

interface Answering {
  request: CompletionRequest;
  taken: TakenRequest;
  reply: HttpReply;
}

function headOf({ request: { model, identity }, taken: { accepted } }: Answering) {
  const id = `chatcmpl-${derivedUuid(accepted.conversation.id, accepted.turn, identity)}`;
  return { id, created: Math.floor(Date.now() / 1000), model };
}

function usageOf({ input, output }: Usage): ChatUsage {
  return { prompt_tokens: input, completion_tokens: output, total_tokens: input + output };
}

const finishOf = ({ isCut }: WholeReply) => (isCut ? 'length' : 'stop');

/** Answers a request with its turn, as one completion or in chunks. */
@Injectable()
export class Completions {
  private readonly logger = new Logger('OpenAI');

  constructor(
    private readonly chats: Chats,
    private readonly texts: ReplyTexts,
    private readonly streams: EventStreams,
    private readonly adapterHost: HttpAdapterHost,
  ) {}

  async answer(
    request: CompletionRequest,
    { stream, stream_options }: CreateChatCompletion,
    exchange: Exchange,
  ): Promise<void> {
    const { reply } = exchange;
    if (stream) this.streams.assertRoom(request.options.principal);
    const taken = await this.chats.take(request);
    const { id } = taken.accepted.conversation;
    factsOf(exchange.request).conversation = id;
    this.adapterHost.httpAdapter.setHeader(reply, 'baton-conversation', id);
    const answering = { request, taken, reply };
    if (!stream) return this.sendWhole(answering);
    return this.streams.send(reply, 200, (signal) =>
      this.chunks(answering, stream_options?.include_usage === true, signal),
    );
  }

  private async sendWhole(answering: Answering): Promise<void> {
    const { request, taken, reply } = answering;
    const { httpAdapter } = this.adapterHost;
    const whole = await this.texts.whole(taken, request.options.principal, this.streams.lifeOf(reply));
    const { text: content, failure, usage } = whole;
    await this.beforeEnd(answering, whole, failure ? '' : content);
    if (failure) return void httpAdapter.reply(reply, errorOf(TURN_FAILED, failure), TURN_FAILED);
    const completion: ChatCompletion = {
      ...headOf(answering),
      object: 'chat.completion',
      choices: [{ index: 0, message: { role: 'assistant', content }, finish_reason: finishOf(whole) }],
      usage: usage && usageOf(usage),
    };
    httpAdapter.reply(reply, completion, 200);
  }

  private async *chunks(
    answering: Answering,
    withUsage: boolean,
    signal: AbortSignal,
  ): AsyncGenerator<Frame> {
    const head = { ...headOf(answering), object: 'chat.completion.chunk' };
    const chunk = (delta: object, finish_reason: string | null = null) => ({
      data: { ...head, choices: [{ index: 0, delta, finish_reason }] },
    });
    let hasText = false;
    function* fail(status: number, failure: Failure) {
      // Vercel's client takes an error that comes before any text for a 500, and would run the turn again.
      if (!hasText) yield chunk({ content: '\n' });
      yield { data: errorOf(status, failure) };
    }

    yield chunk({ role: 'assistant', content: '' });
    try {
      for await (const part of this.texts.of(answering.taken, answering.request.options.principal, signal)) {
        if (typeof part === 'string') {
          hasText = true;
          yield chunk({ content: part });
          continue;
        }
        await this.beforeEnd(answering, part, part.text);
        if (part.failure) yield* fail(TURN_FAILED, part.failure);
        else yield chunk({}, finishOf(part));
        if (withUsage && part.usage && !part.failure)
          yield { data: { ...head, choices: [], usage: usageOf(part.usage) } };
      }
    } catch (error) {
      // Otherwise the stream is cut, and the same request gets the same turn.
      if (!(error instanceof Refusal) || error.status >= 500) throw error;
      yield* fail(error.status, error);
    }
    yield { data: '[DONE]' };
  }

  private async beforeEnd(
    { request, taken, reply }: Answering,
    whole: WholeReply,
    got: string,
  ): Promise<void> {
    await this.chats.answered(taken, request, whole, got);
    const response = rawResponse(reply);
    response.once('close', () => {
      if (!response.writableFinished) return;
      this.chats.delivered(taken, request).catch((error: unknown) => {
        this.logger.warn(`It could not be stored that a reply was delivered: ${traceOf(error)}`);
      });
    });
  }
}
