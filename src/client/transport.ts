import { createParser } from 'eventsource-parser';

export const IN_PROCESS = Symbol('baton:in-process');

/** A refusal, or with the status 0 a server that cannot be reached. */
export class BatonError extends Error {
  /** `Conversations` throws its own kind, which must be one of Nest's exceptions too. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    return super[Symbol.hasInstance](value) || (this === BatonError && IN_PROCESS in Object(value));
  }
  constructor(
    readonly status: number,
    readonly code: string,
    message: string,
    /** In seconds, if the server said when to try again. */
    readonly retryAfter?: number,
  ) {
    super(message);
  }
}

export const hasStatus = (error: unknown, ...statuses: number[]) =>
  error instanceof BatonError && statuses.includes(error.status);

interface Call {
  method: string;
  path: string;
  body?: object;
  headers?: Record<string, string>;
  signal?: AbortSignal;
}

interface Following {
  /** Asked before each connection, so that it can say where to resume. */
  call: () => Pick<Call, 'path' | 'headers'>;
  signal?: AbortSignal;
  onUp: () => void;
  /** `attempt` is 0 when a stream has ended or the first try has failed, and counts the tries since. */
  onDown: (attempt: number) => void;
}

export const AS_STREAM = { accept: 'text/event-stream' };

const PASSING = [0, 429, 502, 503, 504];
const LASTING = ['agent_unavailable', 'run_failed'];
const LONGEST_PAUSE_MS = 5000;
/** A guest's limits last an hour, which nobody should wait out without being told. */
const LONGEST_LIMIT_SECONDS = 60;

export function newKey(): string {
  // `randomUUID` is missing on a page that is served over plain HTTP.
  return crypto.getRandomValues(new Uint32Array(4)).join('-');
}

function mayPass({ status, code, retryAfter = 0 }: BatonError): boolean {
  if (code === 'rate_limited') return retryAfter <= LONGEST_LIMIT_SECONDS;
  return PASSING.includes(status) && !LASTING.includes(code);
}

/** Waits before try number `attempt + 1`, or throws if another try is of no use. */
export async function pauseAfter(
  error: unknown,
  attempt: number,
  retries: number,
  signal?: AbortSignal,
): Promise<void> {
  signal?.throwIfAborted();
  if (!(error instanceof BatonError) || !mayPass(error) || attempt >= retries) throw error;
  const ms = error.retryAfter ? error.retryAfter * 1000 : Math.min(200 * 2 ** attempt, LONGEST_PAUSE_MS);
  await new Promise<void>((resolve) => {
    const done = () => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', done);
      resolve();
    };
    const timer = setTimeout(done, ms);
    signal?.addEventListener('abort', done);
  });
}

export type Token = string | (() => string | undefined | Promise<string | undefined>);

export class Transport {
  private readonly url: string;
  private current?: Promise<string | undefined>;

  constructor(
    url: string,
    private readonly token: Token | undefined,
  ) {
    this.url = url.replace(/\/+$/, '');
  }

  async send(call: Call): Promise<Response> {
    const used = (this.current ??= this.newToken());
    let response = await this.fetch(call, await used);
    if (response.status === 401 && typeof this.token === 'function') {
      await response.body?.cancel().catch(() => undefined);
      // Requests that are refused together share one renewal.
      if (this.current === used) this.current = undefined;
      response = await this.fetch(call, await (this.current ??= this.newToken()));
    }
    if (response.ok) return response;
    const problem = (await response.json().catch(() => null)) as { code?: string; detail?: unknown } | null;
    const message =
      typeof problem?.detail === 'string' ? problem.detail : `The server answered ${response.status}.`;
    throw new BatonError(
      response.status,
      problem?.code ?? 'http_error',
      message,
      Number(response.headers.get('retry-after')) || undefined,
    );
  }

  async json<Result>(call: Call): Promise<Result> {
    const text = await (await this.send(call)).text().catch(this.lost);
    return (text ? JSON.parse(text) : undefined) as Result;
  }

  async jsonWithRetries<Result>(call: Call, retries: number): Promise<Result> {
    for (let attempt = 0; ; attempt++) {
      try {
        return await this.json<Result>(call);
      } catch (error) {
        await pauseAfter(error, attempt, retries);
      }
    }
  }

  /** Connects again for as long as Baton is away, until `signal` aborts. Throws when it is refused. */
  async *follow<Frame>({ call, signal, onUp, onDown }: Following): AsyncGenerator<Frame> {
    for (let attempt = 0; ; attempt++) {
      try {
        const response = await this.send({ ...call(), method: 'GET', signal });
        attempt = 0;
        onUp();
        yield* this.frames<Frame>(response);
        this.lost();
      } catch (error) {
        if (signal?.aborted) return;
        onDown(attempt);
        await pauseAfter(error, attempt, Infinity, signal);
      }
    }
  }

  async *frames<Frame>(response: Response): AsyncGenerator<Frame> {
    const ready: Frame[] = [];
    const parser = createParser({ onEvent: ({ data }) => ready.push(JSON.parse(data) as Frame) });
    const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
    try {
      for (let read; reader && !(read = await reader.read().catch(this.lost)).done;) {
        parser.feed(read.value);
        yield* ready.splice(0);
      }
    } finally {
      await reader?.cancel().catch(() => undefined);
    }
  }

  private readonly lost = (): never => {
    throw new BatonError(0, 'unreachable', `Cannot reach Baton${this.url && ` at ${this.url}`}.`);
  };

  private fetch({ method, path, body, headers, signal }: Call, token: string | undefined): Promise<Response> {
    const all = {
      ...(body && { 'content-type': 'application/json' }),
      ...(token && { authorization: `Bearer ${token}` }),
      ...headers,
    };
    return fetch(this.url + path, { method, headers: all, body: body && JSON.stringify(body), signal }).catch(
      this.lost,
    );
  }

  private newToken(): Promise<string | undefined> {
    const { token } = this;
    return Promise.resolve()
      .then(() => (typeof token === 'function' ? token() : token))
      .catch((error: unknown) => {
        this.current = undefined;
        throw new BatonError(0, 'no_token', `The function that gives the token failed: ${String(error)}`);
      });
  }
}
