import { Transform } from 'class-transformer';
import { IsIn } from 'class-validator';
import { withTimeout } from '../common/abort';
import { TurnError } from '../common/errors';
import { HttpRefusal } from '../common/http-refusal';
import { parseJson } from '../common/json';
import { originOf, OutgoingHttp } from '../common/outgoing-http';
import { BatonConfig } from '../config/baton-config';
import { type GenieInvoker, type Invocation, Invoker } from './invoker';
import { IsHeaderMap, IsHttpUrl, IsSeconds } from './setting-rules';

const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'];

class HttpSettings {
  @IsHttpUrl()
  url!: string;

  @Transform(({ value }) => String(value).toUpperCase())
  @IsIn(METHODS)
  method: string = 'POST';

  @IsHeaderMap()
  headers: Record<string, string> = {};

  @IsSeconds()
  timeout_seconds: number = 30;
}

/** Sends the text as the body, and returns the response's body. */
@Invoker({ type: 'http', settings: HttpSettings })
export class HttpInvoker implements GenieInvoker<HttpSettings> {
  constructor(
    private readonly http: OutgoingHttp,
    private readonly config: BatonConfig,
  ) {}

  invoke(
    content: string,
    { settings, signal, idempotencyKey, turn }: Invocation<HttpSettings>,
  ): Promise<string> {
    const { url, method, headers, timeout_seconds } = settings;
    const timedOut = () =>
      new TurnError('invoker_timeout', `${originOf(url)} did not answer within ${timeout_seconds} s`);
    const contentType =
      parseJson(content) instanceof Object ? 'application/json' : 'text/plain; charset=utf-8';

    return withTimeout(timeout_seconds * 1000, timedOut, signal, async (signal) => {
      const response = await this.http.send({
        method,
        url,
        headers: {
          'content-type': contentType,
          'idempotency-key': idempotencyKey,
          ...(turn?.traceparent && { traceparent: turn.traceparent }),
          ...headers,
        },
        body: content,
        signal,
        maxBytes: this.config.limits.response_bytes,
        failureCode: 'invoker_failed',
      });
      // Read in any case, or the connection could not be used again.
      const text = await response.text();
      if (!response.ok) throw new HttpRefusal('invoker_failed', { url, headers }, response.status, text);
      return text;
    });
  }
}
