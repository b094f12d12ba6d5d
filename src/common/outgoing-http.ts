import { HttpModule, HttpService } from '@nestjs/axios';
import { Injectable, Module, type OnApplicationShutdown } from '@nestjs/common';
import type { AxiosProxyConfig } from 'axios';
import { Agent as HttpAgent } from 'node:http';
import { Agent as HttpsAgent } from 'node:https';
import { unescape } from 'node:querystring';
import type { Readable } from 'node:stream';
import { bodyDecoder, encodedBody } from './charsets';
import { messageOf, tooLarge, TurnError } from './errors';
import { proxyFor } from './proxies';

export interface OutgoingRequest {
  method: string;
  url: string;
  headers?: Record<string, string>;
  body?: string;
  signal: AbortSignal;
  maxBytes: number;
  /** The `code` of the error when the server cannot be reached or hangs up. */
  failureCode: string;
}

export interface OutgoingResponse {
  status: number;
  ok: boolean;
  header(name: string): string | undefined;
  /** Read the body exactly once, in one of these two ways. */
  text(): Promise<string>;
  chunks(): AsyncIterable<string>;
}

export type Send = (request: OutgoingRequest) => Promise<OutgoingResponse>;

/** Under the 5 s after which Node and uvicorn close an idle connection, so that none is reused as it closes. */
const IDLE_SOCKET_MS = 4000;

/** Calls to peers and backends: kept alive, bounded in size, and never redirected. */
@Injectable()
export class OutgoingHttp implements OnApplicationShutdown {
  private readonly httpAgent = new HttpAgent({ keepAlive: true, timeout: IDLE_SOCKET_MS });
  private readonly httpsAgent = new HttpsAgent({ keepAlive: true, timeout: IDLE_SOCKET_MS });

  /** Set if spans are exported. */
  tracer?: (request: OutgoingRequest, send: Send) => Promise<OutgoingResponse>;

  constructor(private readonly http: HttpService) {}

  send(request: OutgoingRequest): Promise<OutgoingResponse> {
    return this.tracer ? this.tracer(request, (traced) => this.exchange(traced)) : this.exchange(request);
  }

  onApplicationShutdown(): void {
    this.httpAgent.destroy();
    this.httpsAgent.destroy();
  }

  private async exchange(request: OutgoingRequest): Promise<OutgoingResponse> {
    const response = await this.http.axiosRef
      .request<Readable>({
        method: request.method,
        url: request.url,
        headers: request.headers,
        data:
          request.body === undefined
            ? undefined
            : encodedBody(request.body, request.headers?.['content-type']),
        signal: request.signal,
        proxy: axiosProxy(request.url),
        httpAgent: this.httpAgent,
        httpsAgent: this.httpsAgent,
      })
      .catch((error: unknown) => {
        const hasHungUp = (error as { code?: string }).code === 'ECONNRESET';
        // A model that is told that a payment never arrived would make it again.
        throw connectionError(
          request,
          hasHungUp ? 'hung up, and may have acted on the request' : 'cannot be reached',
          error,
        );
      });
    return responseTo(request, response.status, response.headers, response.data);
  }
}

/** False keeps axios from reading the variables by a rule of its own. */
function axiosProxy(url: string): AxiosProxyConfig | false {
  const proxy = proxyFor(url);
  if (!proxy) return false;
  const { protocol, hostname, port, username, password } = proxy;
  return {
    protocol,
    host: hostname.replace(/^\[|\]$/g, ''),
    port: Number(port) || (protocol === 'https:' ? 443 : 80),
    ...(username && { auth: { username: unescape(username), password: unescape(password) } }),
  };
}

export function responseTo(
  request: OutgoingRequest,
  status: number,
  headers: Record<string, unknown>,
  body: AsyncIterable<Buffer>,
): OutgoingResponse {
  function header(name: string): string | undefined {
    const value = headers[name] as string | string[] | undefined;
    return Array.isArray(value) ? value[0] : value;
  }
  const chunks = () => readBounded(body, request, header('content-type'));
  return {
    status,
    ok: status >= 200 && status < 300,
    header,
    chunks,
    async text() {
      let text = '';
      for await (const chunk of chunks()) text += chunk;
      return text;
    },
  };
}

/** Errors name a server by its origin alone, since a path or a query may hold a secret. */
export function originOf(url: string): string {
  return new URL(url).origin;
}

export function connectionError(request: OutgoingRequest, what: string, cause: unknown): unknown {
  if (request.signal.aborted) return request.signal.reason;
  const why = (cause as { code?: string }).code ?? messageOf(cause);
  return new TurnError(request.failureCode, `${originOf(request.url)} ${what} (${why})`, { cause });
}

async function* readBounded(
  body: AsyncIterable<Buffer>,
  request: OutgoingRequest,
  contentType: string | undefined,
): AsyncGenerator<string> {
  const decoder = bodyDecoder(contentType);
  let bytes = 0;
  try {
    for await (const chunk of body) {
      bytes += chunk.length;
      if (bytes > request.maxBytes) break;
      yield decoder.write(chunk);
    }
  } catch (error) {
    throw connectionError(request, 'broke off its answer', error);
  }
  if (bytes > request.maxBytes) throw tooLarge(originOf(request.url), request.maxBytes);
  const rest = decoder.end();
  if (rest) yield rest;
}

@Module({
  imports: [
    HttpModule.register({
      maxRedirects: 0,
      responseType: 'stream',
      validateStatus: null,
      transformRequest: [],
      transformResponse: [],
    }),
  ],
  providers: [OutgoingHttp],
  exports: [OutgoingHttp],
})
export class OutgoingHttpModule {}
