import { Injectable } from '@nestjs/common';
import { once } from 'node:events';
import type { OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { withTimeout } from '../common/abort';
import { allowanceOf } from '../common/allowance';
import { LARGE_BYTES } from '../common/byte-budget';
import { Refusal } from '../common/errors';
import { BatonConfig } from '../config/baton-config';
import type { Principal } from '../domain/principal';
import { BytesInFlight } from './bytes-in-flight';
import { untilExpiry } from './expiry';
import { type HttpReply, type HttpRequest, principalOf, rawResponse } from './request';
import { UserLines } from './user-lines';

export interface Frame {
  id?: number;
  /** A text is sent as it is, and must be one line. */
  data: object | string;
}

/** Often enough that a proxy does not take a quiet stream for a dead one. */
const HEARTBEAT_MS = 15_000;

const MOST_USER_STREAMS = 1000;
const SHARE_OF_USER = 1 / 4;
/** A service may stream for all of its users, and must only leave room for others. */
const SHARE_OF_OTHERS = 0.9;

export function wantsStream({ headers }: HttpRequest): boolean {
  return headers.accept?.includes('text/event-stream') ?? false;
}

function principalBehind(reply: HttpReply): Principal {
  const { request, req } = reply as { request?: HttpRequest; req?: unknown };
  // As Fastify and Express name it.
  return principalOf(request ?? (req as HttpRequest));
}

/** Writes server-sent events. Nest's `@Sse()` cannot serve JSON and a stream from one route. */
@Injectable()
export class EventStreams {
  private readonly open = new Set<AbortController>();
  private readonly openByOwner = new Map<string | null, number>();

  constructor(
    private readonly config: BatonConfig,
    private readonly inFlight: BytesInFlight,
    private readonly lines: UserLines,
  ) {}

  /** Call it before an input is committed. */
  assertRoom(principal: Principal): void {
    const refusal = this.lackOfRoom(principal);
    if (refusal) throw refusal;
  }

  hasRoom(principal: Principal): boolean {
    return !this.lackOfRoom(principal);
  }

  private lackOfRoom({ owner, role }: Principal): Refusal | undefined {
    const { open_streams: all, user_streams } = this.config.limits;
    const own = owner === null ? 0 : (this.openByOwner.get(allowanceOf(owner)) ?? 0);
    if (role === 'user' && own >= (user_streams ?? Math.min(all * SHARE_OF_USER, MOST_USER_STREAMS)))
      return new Refusal('rate_limited', 'You have too many streams open (limits.user_streams). Close one.');
    if (this.open.size >= all || own >= Math.max(Math.floor(all * SHARE_OF_OTHERS), 1))
      return new Refusal('overloaded', 'Too many streams are open (limits.open_streams). Try again.');
    return undefined;
  }

  /** Aborts when the client goes away, or when the service stops. */
  lifeOf(reply: HttpReply): AbortSignal {
    const [response, { owner }] = [rawResponse(reply), principalBehind(reply)];
    const controller = new AbortController();
    if (response.destroyed) return AbortSignal.abort();
    this.lines.leave(response);
    this.open.add(controller);
    this.count(owner, 1);
    response.once('close', () => {
      this.open.delete(controller);
      this.count(owner, -1);
      if (!response.writableFinished) controller.abort();
    });
    return controller.signal;
  }

  async send(
    reply: HttpReply,
    status: number,
    frames: (signal: AbortSignal) => AsyncIterable<Frame>,
  ): Promise<void> {
    const response = rawResponse(reply);
    const signal = untilExpiry(reply, this.lifeOf(reply));
    // Fastify keeps the headers set so far, such as those of CORS, to itself.
    const fastify = reply as { hijack?(): void; getHeaders(): OutgoingHttpHeaders };
    fastify.hijack?.();
    response.writeHead(status, {
      ...fastify.getHeaders(),
      'content-type': 'text/event-stream; charset=utf-8',
      'cache-control': 'no-cache, no-transform',
      'x-accel-buffering': 'no',
    });
    response.flushHeaders();
    const heartbeat = setInterval(() => response.write(':\n\n'), HEARTBEAT_MS);
    try {
      for await (const { id, data } of frames(signal)) {
        const line = typeof data === 'string' ? data : JSON.stringify(data);
        const text = `${id === undefined ? '' : `id: ${id}\n`}data: ${line}\n\n`;
        if (!response.write(text)) await this.drained(response, principalBehind(reply), text.length, signal);
      }
      response.end();
    } catch {
      // Cut off, not ended, so that the client knows to resume from its last id.
      response.destroy();
    } finally {
      clearInterval(heartbeat);
    }
  }

  /** Ends every stream and every wait, so that the server can close. */
  closeAll(): void {
    for (const controller of this.open) controller.abort();
  }

  /** Throws if the reader is too slow, or if its streams hold too much that it has not taken. */
  private async drained(
    response: ServerResponse,
    principal: Principal,
    frameBytes: number,
    signal: AbortSignal,
  ): Promise<void> {
    const { budget } = this.inFlight;
    // The frame is held as an event and as text, with the rest of its page of the log.
    const bytes = 2 * frameBytes + LARGE_BYTES;
    const tooSlow = () => new Error('The reader is too slow');
    const patienceMs = budget.hasRoom(principal, bytes) ? this.config.limits.slow_reader_seconds * 1000 : 0;
    const giveBack = budget.take(principal, bytes);
    await withTimeout(patienceMs, tooSlow, signal, (signal) => once(response, 'drain', { signal })).finally(
      giveBack,
    );
  }

  private count(owner: string | null, change: number): void {
    const allowance = allowanceOf(owner);
    const open = (this.openByOwner.get(allowance) ?? 0) + change;
    if (open > 0) this.openByOwner.set(allowance, open);
    else this.openByOwner.delete(allowance);
  }
}
