import { groups, oneCall } from '../support/agents';
import { foreignServer, freePort } from '../support/servers';
import { service } from '../support/service';

const using = (invoker, files = {}) => ({
  ...groups({ call: invoker }),
  'agents/a.yaml': oneCall('call/input.jinja2'),
  ...files,
});
const lastEvent = async (options, text = 'x') =>
  (await (await (await service(options)).talkTo('a')).say(text)).events.at(-1);

describe('the http invoker', () => {
  it('sends the text as it is, with its method and headers', async () => {
    const server = await foreignServer(() => ' "ünchanged" ');
    const files = using({
      type: 'http',
      url: `${server.url}/x?y=1`,
      method: 'put',
      headers: { 'X-Version': 2, 'Content-Type': 'text/csv' },
    });
    expect((await lastEvent({ files }, ' a\r\nb: é ')).text).toBe(' "ünchanged" ');
    expect(server.requests).toMatchObject([
      {
        method: 'PUT',
        url: '/x?y=1',
        body: ' a\r\nb: é ',
        headers: { 'x-version': '2', 'content-type': 'text/csv' },
      },
    ]);
  });

  it('reads an answer in the charset that it declares, however it is split', async () => {
    const utf16 = Buffer.from('\ufeffZoë €', 'utf16le');
    const answers = [
      ['text/plain; charset=ISO-8859-1', Buffer.from('Zo\xeb \x80', 'latin1')],
      ['application/json; charset="utf-16le"', utf16.subarray(2)],
      ['text/plain', utf16],
      ['text/plain; charset=utf-16', Buffer.from(utf16).swap16()],
      ['text/plain; charset=latin1', Buffer.from('\ufeffZoë €')],
      ['text/plain; charset=utf8mb4', Buffer.from('Zoë €')],
    ];
    const server = await foreignServer(({ body }, response) => {
      const [type, bytes] = answers[body];
      response.writeHead(200, { 'content-type': type }).write(bytes.subarray(0, 1));
      setImmediate(() => response.end(bytes.subarray(1)));
    });
    const chat = await (await service({ files: using({ type: 'http', url: server.url }) })).talkTo('a');
    for (const index of answers.keys())
      expect((await chat.say(String(index))).events.at(-1).text).toBe('Zoë €');
  });

  it('sends in the charset that its headers declare, or not at all', async () => {
    const server = await foreignServer(({ headers }) => headers['content-length']);
    const headers = { 'Content-Type': 'text/plain; charset=iso-8859-1' };
    const chat = await (
      await service({ files: using({ type: 'http', url: server.url, headers }) })
    ).talkTo('a');
    expect((await chat.say('Zoë')).events.at(-1).text).toBe('3');
    expect([(await chat.say('李')).events.at(-1).code, server.requests.length]).toEqual([
      'invoker_failed',
      1,
    ]);
  });

  it('does not call a server unreachable that has had the request and hung up', async () => {
    const server = await foreignServer((_request, response) => void response.destroy());
    const event = await lastEvent({ files: using({ type: 'http', url: server.url }) });
    expect(event.message).toBe(`${server.url} hung up, and may have acted on the request (ECONNRESET)`);
  });

  it('fails on silence, and on a server that is down without showing the secret in its URL', async () => {
    const silent = await foreignServer(() => undefined);
    expect(
      (await lastEvent({ files: using({ type: 'http', url: silent.url, timeout_seconds: 0.1 }) })).code,
    ).toBe('invoker_timeout');
    const origin = `http://127.0.0.1:${await freePort()}`;
    const event = await lastEvent({ files: using({ type: 'http', url: `${origin}/?key=secret` }) });
    expect(event.message).toBe(`${origin} cannot be reached (ECONNREFUSED)`);
  });
});
