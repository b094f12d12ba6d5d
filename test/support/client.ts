import { createParser } from 'eventsource-parser';
import { defer, until } from './scratch';

export const ADA = { email: 'ada@example.com', firstname: 'Ada', lastname: 'Lovelace' };
export const ASYNC = { prefer: 'respond-async' };

/** An event as one line, so that a test can state a whole transcript. */
export function line(event) {
  switch (event.type) {
    case 'message':
      return `${event.role === 'user' ? 'user' : event.agent}: ${event.text}`;
    case 'transfer':
      return `${event.from} ${event.kind === 'start' ? '->' : '=>'} ${event.to}`;
    case 'error':
      return `error ${event.code}`;
    default:
      return `${event.agent} ${event.type} ${event.name ?? event.text ?? event.approved}`;
  }
}
export const lines = ({ events }) => events.map(line);
export const blockIn = ({ response }) => JSON.parse(response.replace(/^#TRANSFER#/, ''));

/** Plain HTTP calls to both APIs. */
export function client(url, common = {}) {
  function raw(method, path, body?, headers = {}, signal?) {
    return fetch(url + path, {
      method,
      signal,
      headers: { ...(body !== undefined && { 'content-type': 'application/json' }), ...common, ...headers },
      body:
        body === undefined || typeof body === 'string' || Buffer.isBuffer(body) ? body : JSON.stringify(body),
    });
  }

  async function request(method, path, body?, headers?) {
    const response = await raw(method, path, body, headers);
    const text = await response.text();
    const isJson = response.headers.get('content-type')?.includes('json');
    return { status: response.status, headers: response.headers, body: isJson ? JSON.parse(text) : text };
  }

  async function ok(method, path, body?, headers?) {
    const answer = await request(method, path, body, headers);
    if (answer.status >= 300)
      throw new Error(`${method} ${path}: ${answer.status} ${JSON.stringify(answer.body)}`);
    return answer.body;
  }

  /** Collects a stream's events as they come. */
  async function stream(method, path, body?, headers?) {
    const controller = new AbortController();
    defer(() => controller.abort());
    const response = await raw(
      method,
      path,
      body,
      { accept: 'text/event-stream', ...headers },
      controller.signal,
    );
    const [events, ids] = [[], []];
    const parser = createParser({ onEvent: ({ id, data }) => (events.push(JSON.parse(data)), ids.push(id)) });
    const read = async () => {
      for await (const text of response.body.pipeThrough(new TextDecoderStream())) parser.feed(text);
    };
    const ended = read().then(
      () => 'ended',
      () => 'cut',
    );
    return { response, events, ids, ended, close: () => controller.abort() };
  }

  function conversation(first) {
    const path = `/v1/conversations/${first.id}`;
    const get = () => ok('GET', path);
    return {
      id: first.id,
      first,
      path,
      get,
      say: (text, event?) => ok('POST', `${path}/messages`, { text, event }),
      begin: (text, event?) => ok('POST', `${path}/messages`, { text, event }, ASYNC),
      post: (route, body?, headers?) => request('POST', `${path}/${route}`, body, headers),
      events: async () => (await ok('GET', `${path}/events?limit=1000`)).events,
      transcript: async () => lines(await ok('GET', `${path}/transcript?limit=1000`)),
      settled: () => until(async () => get().then((now) => now.status !== 'working' && now)),
    };
  }

  function session(key, first) {
    const { session_id } = first;
    const send = (event, event_input = '') =>
      request('POST', `/v1/ai/${key}/event`, { session_id, event, event_input });
    const poll = async () => (await send('poll')).body;
    const ready = () =>
      until(async () => poll().then((answer) => answer.next_actions[0] !== 'poll' && answer));
    return {
      id: session_id,
      first,
      send,
      poll,
      ready,
      async say(text, event = 'user_input') {
        await ok('POST', `/v1/ai/${key}/event`, { session_id, event, event_input: text });
        return ready();
      },
      model: async (path) =>
        JSON.parse(
          (await ok('GET', `/v1/ai/${key}/model/${session_id}?path=${encodeURIComponent(path)}`)).response,
        ),
    };
  }

  return {
    url,
    request,
    ok,
    stream,
    conversation,
    session,
    talkTo: async (agent, more = {}) =>
      conversation(await ok('POST', '/v1/conversations', { agent, ...more })),
    openSession: async (key, body = {}) =>
      session(key, await ok('POST', `/v1/ai/${key}/start_session`, body)),
    /** Follows a block as a Genie front-end does. */
    follow: (answer) => session(blockIn(answer).model_key, blockIn(answer).new_session_details),
  };
}
