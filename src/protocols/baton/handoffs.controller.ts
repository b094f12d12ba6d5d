import { Delete, HttpCode, Param, Post, Res } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import {
  ApiCreatedResponse,
  ApiNoContentResponse,
  ApiOkResponse,
  ApiOperation,
  ApiParam,
} from '@nestjs/swagger';
import { Lookout } from '../../conversations/lookout';
import type { RequestOptions } from '../../conversations/requests';
import {
  ApiConversationId,
  ApiIdempotencyKey,
  ApiProblems,
  BODY_PROBLEMS,
  NOT_FOUND,
} from '../../http/api-docs';
import { BatonController } from '../../http/baton-controller';
import { DtoBody } from '../../http/dto-parameters';
import { EventStreams } from '../../http/event-streams';
import { Asked, type HttpReply } from '../../http/request';
import { AcceptedHandoff, AskForNews, HandoffNews, HandoffTurn, OfferHandoff } from './handoff.dto';
import { IncomingTransfers } from './incoming-transfers';
import { OutgoingFrames } from './outgoing-frames';
import { frameFor } from './privacy';

/** So that a newer Baton can call an older one. */
const LENIENT = { unknownFields: 'ignore' } as const;

@BatonController('v1/handoffs', {
  tag: { name: 'Handoffs', description: 'How one Baton hands to another.' },
  roles: ['service', 'peer'],
})
export class HandoffsController {
  constructor(
    private readonly incoming: IncomingTransfers,
    private readonly frames: OutgoingFrames,
    private readonly lookout: Lookout,
    private readonly streams: EventStreams,
    private readonly adapterHost: HttpAdapterHost,
  ) {}

  @Post()
  @ApiOperation({ summary: 'Accept a conversation from another Baton' })
  @ApiIdempotencyKey()
  @ApiCreatedResponse({ type: AcceptedHandoff, description: 'Accepted. Nothing runs until the first turn.' })
  @ApiProblems({
    ...BODY_PROBLEMS,
    404: '`agent_not_found`',
    409: '`transfer_limit`',
    503: '`agent_unavailable`',
  })
  accept(@DtoBody(LENIENT) body: OfferHandoff, @Asked() options: RequestOptions) {
    return this.incoming.accept(body, options);
  }

  @Delete('offers/:key')
  @HttpCode(204)
  @ApiOperation({ summary: 'Take back a conversation that was offered, and has not started' })
  @ApiParam({ name: 'key', description: "The offer's `Idempotency-Key`." })
  @ApiNoContentResponse({ description: 'It is deleted, or there was none.' })
  @ApiProblems({})
  withdraw(@Param('key') key: string, @Asked() { principal }: RequestOptions) {
    return this.incoming.withdraw(key, principal);
  }

  @Post('news')
  @HttpCode(200)
  @ApiOperation({ summary: 'Wait until any of these conversations has news' })
  @ApiOkResponse({ type: HandoffNews, description: 'With no ids if the time has passed.' })
  @ApiProblems({ ...BODY_PROBLEMS, 503: '`overloaded` or `store_unavailable`' })
  async news(
    @DtoBody(LENIENT) { after, wait_ms }: AskForNews,
    @Asked() { principal }: RequestOptions,
    @Res() reply: HttpReply,
  ): Promise<void> {
    // Without room to wait, it is answered at once: the news must not stop.
    const waitMs = this.streams.hasRoom(principal) ? (wait_ms ?? 0) : 0;
    const ids = await this.lookout.withNews(after, principal, waitMs, this.streams.lifeOf(reply));
    this.adapterHost.httpAdapter.reply(reply, { ids } satisfies HandoffNews);
  }

  @Post(':id/turns')
  @ApiOperation({ summary: 'Take one input from that Baton, and stream what follows' })
  @ApiConversationId()
  @ApiIdempotencyKey()
  @ApiOkResponse({
    description: 'Frames of the types `delta`, `message`, `transfer` and `error`, and last a `rest`.',
    content: {
      'text/event-stream': {
        schema: { type: 'string' },
        example: 'data: {"type":"message","text":"Hello"}\n\n',
      },
    },
  })
  @ApiProblems({ ...BODY_PROBLEMS, ...NOT_FOUND, 409: '`busy`, `approval_pending` or `event_not_allowed`' })
  async turn(
    @Param('id') id: string,
    @DtoBody(LENIENT) { after, context, ...input }: HandoffTurn,
    @Asked() options: RequestOptions,
    @Res() reply: HttpReply,
  ) {
    const accepted = await this.incoming.deliver(id, input, { ...options, context: context ?? undefined });
    const frames = (signal: AbortSignal) => this.frames.of(accepted, after, signal, input.type === 'message');
    return this.streams.send(reply, 200, async function* (signal) {
      for await (const data of frames(signal)) yield { data: frameFor(options.principal, data) };
    });
  }
}
