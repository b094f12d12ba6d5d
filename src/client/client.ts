import { HeardText } from './heard-text';
import { AS_STREAM, newKey, pauseAfter, type Token, Transport } from './transport';
import type {
  AgentSummary,
  BatonEvent,
  Conversation,
  Delta,
  ListedConversation,
  ListFilter,
  Opening,
  Turn,
} from './types';

export interface ClientOptions {
  /** Where Baton is. In a browser, the page's own origin unless set. */
  url?: string;
  /** An API key or an OIDC token, or a function that gives one and is called again when that is refused. */
  token?: Token;
  /** How often a lost or overloaded request is made again, under the same key. 5 unless set. */
  retries?: number;
}

export interface TurnOptions {
  /** Called with each event and delta of the turn, as it happens. */
  onEvent?: (event: BatonEvent | Delta) => void;
  /** A new one for each call, unless set. */
  idempotencyKey?: string;
  /** Stops the waiting. To stop the turn, call `cancel`. */
  signal?: AbortSignal;
}

export interface SendOptions extends TurnOptions {
  event?: string;
  /** With `queue`, a message during a turn is not refused, but is input to the next one. That is the turn that it gives. */
  whenBusy?: 'refuse' | 'queue';
}

const ROOT = '/v1/conversations';
const pathOf = (id: string, rest = '') => `${ROOT}/${encodeURIComponent(id)}${rest}`;
const streamAfter = (seq: number) => ({ ...AS_STREAM, 'last-event-id': String(seq) });

/** The conversation API, for browsers and Node. A method that gives a `Turn` waits until that turn is over. */
export class BatonClient {
  private readonly transport: Transport;
  private readonly retries: number;

  constructor({ url = '', token, retries = 5 }: ClientOptions = {}) {
    this.transport = new Transport(url, token);
    this.retries = retries;
  }

  start(opening: Opening, options?: TurnOptions): Promise<Turn> {
    return this.turn(undefined, '', opening, options);
  }

  /** `event` is one of the conversation's `next_actions`; `user_input` unless set. */
  send(id: string, text: string, options?: SendOptions): Promise<Turn> {
    return this.turn(id, '/messages', { text, event: options?.event, when_busy: options?.whenBusy }, options);
  }

  decide(
    id: string,
    approvalId: string,
    decision: { approved: boolean; note?: string },
    options?: TurnOptions,
  ): Promise<Turn> {
    return this.turn(id, `/approvals/${encodeURIComponent(approvalId)}`, decision, options);
  }

  cancel(id: string): Promise<Turn> {
    return this.request('POST', pathOf(id, '/cancel'));
  }

  get(id: string): Promise<Conversation> {
    return this.request('GET', pathOf(id));
  }

  /** Newest first. `after` is the previous page's `next`. */
  list(
    after?: string,
    filter?: ListFilter,
  ): Promise<{ conversations: ListedConversation[]; next: string | null }> {
    const query = new URLSearchParams();
    for (const [name, value = ''] of Object.entries({ ...filter, after: after ?? '' }))
      if (value !== '') query.set(name, String(value));
    return this.request('GET', `${ROOT}?${query.toString()}`.replace(/\?$/, ''));
  }

  async agents(): Promise<AgentSummary[]> {
    return (await this.request<{ agents: AgentSummary[] }>('GET', '/v1/agents')).agents;
  }

  /** All of it, over as many pages as it takes. */
  transcript(id: string): Promise<BatonEvent[]> {
    return allPages(this, id, 'transcript');
  }

  /** Each event after `after`, once and in order, until `signal` aborts. It resumes for as long as Baton is away. */
  async *follow(
    id: string,
    options: { after?: number; signal?: AbortSignal; onConnection?: (isUp: boolean) => void } = {},
  ): AsyncGenerator<BatonEvent | Delta> {
    const { signal, onConnection } = options;
    let { after = 0 } = options;
    const text = new HeardText();
    const updates = this.transport.follow<BatonEvent | Delta>({
      call: () => ({ path: pathOf(id, '/events'), headers: streamAfter(after) }),
      signal,
      onUp: () => onConnection?.(true),
      onDown: () => onConnection?.(false),
    });
    for await (const update of updates) {
      if ('seq' in update) after = update.seq;
      const news = text.newsIn(update);
      if (news) yield news;
    }
  }

  /** Any other route, with the same retries. */
  request<Result>(
    method: 'GET' | 'POST' | 'DELETE',
    path: string,
    body?: object,
    ownHeaders?: Record<string, string>,
  ): Promise<Result> {
    const headers = { ...(method === 'POST' && { 'idempotency-key': newKey() }), ...ownHeaders };
    return this.transport.jsonWithRetries({ method, path, body, headers }, this.retries);
  }

  private async turn(
    id: string | undefined,
    route: string,
    body: object,
    options: TurnOptions = {},
  ): Promise<Turn> {
    const { onEvent, idempotencyKey = newKey(), signal } = options;
    const call = { method: 'POST', path: id === undefined ? ROOT : pathOf(id, route), body, signal };
    const key = { 'idempotency-key': idempotencyKey };
    const text = new HeardText();
    const tell = (update: BatonEvent | Delta) => {
      const news = text.newsIn(update);
      if (news) onEvent?.(news);
    };
    let heard = 0;
    let isHeardOut = false;
    for (let attempt = 0; ;) {
      try {
        if (onEvent && !isHeardOut) {
          const response = await this.transport.send({ ...call, headers: { ...key, ...streamAfter(heard) } });
          for await (const event of this.transport.frames<BatonEvent | Delta>(response)) {
            if ('seq' in event) heard = event.seq;
            tell(event);
          }
          isHeardOut = true;
        }
        // After a stream, this repeat changes nothing, and tells how the turn stands.
        const turn = await this.transport.json<Turn>({ ...call, headers: key });
        for (const event of turn.events.filter(({ seq }) => seq > heard)) {
          heard = event.seq;
          tell(event);
        }
        if (turn.status !== 'working') return turn;
        isHeardOut = false;
        await new Promise((resolve) => setTimeout(resolve, 200));
      } catch (error) {
        await pauseAfter(error, attempt++, this.retries, signal);
      }
    }
  }
}

/** The whole log, or its transcript, which leaves out the errors. */
export async function allPages(
  client: BatonClient,
  id: string,
  route: 'events' | 'transcript',
): Promise<BatonEvent[]> {
  const events: BatonEvent[] = [];
  for (let after: number | null = 0; after !== null;) {
    const path = pathOf(id, `/${route}?after=${after}&limit=1000`);
    const page: { events: BatonEvent[]; next: number | null } = await client.request('GET', path);
    events.push(...page.events);
    after = page.next;
  }
  return events;
}
