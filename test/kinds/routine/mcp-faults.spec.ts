import { Logger } from '@nestjs/common';
import { ADA, client, lines } from '../../support/client';
import { approvalIn, call, routines } from '../../support/models';
import { defer, until } from '../../support/scratch';
import { foreignServer, freePort } from '../../support/servers';
import { startupError } from '../../support/service';
import { holdTimeouts, LONG_SECONDS } from '../../support/timeouts';
import { plainServer, resultsIn, text, withServers } from './mcp-support';

const ID = '1790000000000000123';
const STREAM = { 'content-type': 'text/event-stream' };

function warnings() {
  const warn = jest.spyOn(Logger.prototype, 'warn');
  defer(() => warn.mockRestore());
  return () => warn.mock.calls.map(([line]) => line).join('\n');
}

it('fails only the call that fails, while a write of another conversation is under way', async () => {
  const failures = {
    busy: (response) => response.writeHead(429).end('Slow down'),
    crash: (response) => response.writeHead(500).end('Oops\n  at secret.js'),
    reset: (response) => response.destroy(),
    cut: (response) => response.writeHead(200, STREAM).end(': hello\n\n'),
    flood: (response) => response.writeHead(200, STREAM).write(`data: ${'x'.repeat(30_000)}`),
  };
  let finish;
  const server = await plainServer(['write', ...Object.keys(failures)], ({ name }, response) =>
    name === 'write' ? new Promise((resolve) => (finish = resolve)) : void failures[name](response),
  );
  const { model, baton, use } = await withServers(
    { s: { url: server.url } },
    { limits: { response_bytes: 20_000 } },
  );
  model.add(call('write'));
  const writing = (await baton.talkTo('a')).say('hi');
  await until(() => finish);
  expect((await use(...Object.keys(failures).map((name) => call(name)))).map(({ error }) => error)).toEqual([
    'The MCP server answered 429: Slow down',
    'The MCP server answered 500: Oops',
    'The MCP server hung up, and may have acted on the request (ECONNRESET)',
    expect.stringContaining('broke off'),
    expect.stringContaining('interrupted'),
  ]);
  finish(text('Written'));
  expect([resultsIn(await writing), server.calls().length, [...server.sessions]]).toEqual([
    ['Written'],
    6,
    ['1'],
  ]);
});

it('keeps its session after a time-out', async () => {
  const server = await plainServer(['hang', 'ok'], ({ name }) => (name === 'ok' ? text('ok') : undefined));
  const pass = holdTimeouts();
  const { use } = await withServers({ s: { url: server.url, timeout_seconds: LONG_SECONDS } });
  const hanging = use(call('hang'), call('ok'));
  await until(() => server.calls().length);
  pass();
  expect([await hanging, [...server.sessions]]).toEqual([[{ error: 'Request timed out' }, 'ok'], ['1']]);
});

it('sends a call again on a new session if the old one has expired, and ends that at shutdown', async () => {
  const server = await plainServer(['write']);
  const { baton, use } = await withServers({ s: { url: server.url } });
  await use(call('write'));
  server.sessions.clear();
  expect(await use(call('write'))).toEqual(['write']);
  const [, refused, again] = server.calls().map(({ json }) => json.params._meta);
  await baton.close();
  expect([again, server.sessions.size]).toEqual([refused, 0]);
});

it('keeps long numbers in both directions, and all of a result that a model can read', async () => {
  const results = {
    exact: `{"content":[],"structuredContent":{"id":${ID},"size":1e400}}`,
    both: { ...text('Only the first page'), structuredContent: { rows: [1] } },
    twice: { ...text('{ "rows": [1] }'), structuredContent: { rows: [1] } },
    odd: {
      content: [
        { type: 'video', data: 'AAAA' },
        { type: 'resource', resource: { uri: 'a:b', mimeType: 'text/csv', blob: btoa('a,b') } },
        { type: 'text', text: 'See data:image/png;base64,AAAA' },
      ],
    },
  };
  const server = await plainServer(Object.keys(results), ({ name }) => results[name]);
  const { use } = await withServers({ s: { url: server.url } });
  expect(await use(...Object.keys(results).map((name) => call(name, `{"id":${ID}}`)))).toEqual([
    `{"id":${ID},"size":1e400}`,
    { text: 'Only the first page', data: { rows: [1] } },
    { rows: [1] },
    '[video left out]\na,b\nSee [image/png left out]',
  ]);
  expect(server.calls()[0].body).toContain(`"arguments":{"id":${ID}}`);
});

it('leaves out only a tool that cannot be used, runs no output pattern, and warns of too many', async () => {
  const warned = warnings();
  const many = Array.from({ length: 128 }, (_, n) => `t${n}`);
  const outputSchema = { type: 'object', properties: { name: { pattern: '^(a+)+$' } } };
  const structuredContent = { name: `${'a'.repeat(60)}-` };
  const server = await plainServer(
    [{ name: 'bare', outputSchema }, { name: 'broken', inputSchema: { $ref: '#/gone' } }, {}, ...many],
    () => ({ structuredContent }),
  );
  const { model, use } = await withServers({ s: { url: server.url } });
  expect([await use(call('bare')), model.tools()]).toEqual([[structuredContent], ['bare', ...many]]);
  expect(warned()).toMatch(/"broken" .* left out[^]*"a" has 129 tools/);
});

it('leaves out only the odd tool of a server of the 2026-07-28 revision too', async () => {
  const tools = ['object', 'array'].map((type) => ({ name: type, inputSchema: { type } }));
  const results = {
    'server/discover': { supportedVersions: ['2026-07-28'], capabilities: { tools: {} } },
    'tools/list': { tools },
  };
  const server = await foreignServer(({ json: { id, method } }, response) => {
    if (method === 'initialize') return void response.writeHead(400).end();
    return {
      jsonrpc: '2.0',
      id,
      result: { resultType: 'complete', ttlMs: 0, cacheScope: 'private', ...results[method] },
    };
  });
  const { model, chat } = await withServers({ s: { url: server.url } });
  await chat.say('hi');
  expect(model.tools()).toEqual(['object']);
});

it('names tools apart by their servers or a prefix', async () => {
  const mcp = {};
  for (const name of ['crm', 'wiki', 'docs'])
    mcp[name] = { url: (await plainServer(['search', `${name}_only`], () => text(name))).url };
  const tools = [{ mcp: 'crm' }, { mcp: 'wiki' }, { mcp: 'docs', prefix: 'd', only: ['search'] }];
  const { model, use } = await withServers(mcp, { tools });
  expect(await use(call('crm_search'), call('wiki_search'), call('d_search'))).toEqual([
    'crm',
    'wiki',
    'docs',
  ]);
  expect(model.tools()).toEqual(['crm_search', 'crm_only', 'wiki_search', 'wiki_only', 'd_search']);
});

it('goes on without an optional server, and never gives its approved call to another', async () => {
  const [crm, wiki] = [await plainServer(['search']), await plainServer(['search'])];
  const mcp = {
    crm: { url: crm.url, optional: true },
    wiki: { url: wiki.url },
    down: { url: `http://127.0.0.1:${await freePort()}`, optional: true },
    gone: { command: 'no-such-command', optional: true },
  };
  const tools = Object.keys(mcp).map((name) => ({ mcp: name, approval: true }));
  const { model, chat } = await withServers(mcp, { tools });
  model.add(call('crm_search'));
  const paused = await chat.say('hi');
  await crm.close();
  const { body } = await chat.post(approvalIn(paused), { approved: true });
  expect([resultsIn(body), lines(body).at(-1), model.tools(), wiki.calls()]).toEqual([
    [{ error: expect.stringContaining('cannot be reached') }],
    'a: OK',
    ['search'],
    [],
  ]);
});

describe('headers', () => {
  const headers = {
    'x-caller': '{{ caller.role }} {{ caller.id }}',
    'x-name': '{{ user.firstname }}',
    'x-note': '{{ context.note }}',
    'x-key': 'a{{b{#c',
  };

  it('tell the server who calls, on a session of their own, and keep text as text', async () => {
    const server = await plainServer(['who'], (_params, _response, request) => ({
      structuredContent: request.headers,
    }));
    const keys = ['ada', 'bob'].map((name) => ({ name, key: name.repeat(12), role: 'service' }));
    const { model, baton } = await withServers(
      { s: { url: server.url, headers } },
      { auth: { api_keys: keys } },
    );
    const seen = [];
    for (const { key } of keys) {
      const more = { user_info: ADA, context: { note: '李\r\nx-admin: {{ 1 }}' } };
      const chat = await client(baton.url, { authorization: `Bearer ${key}` }).talkTo('a', more);
      model.add(call('who'));
      seen.push(...resultsIn(await chat.say('hi')));
    }
    const common = { 'x-name': 'Ada', 'x-note': '%E6%9D%8E%0D%0Ax-admin: {{ 1 }}', 'x-key': 'a{{b{#c' };
    expect(seen).toMatchObject([
      { ...common, 'x-caller': 'service ada', 'mcp-session-id': '1' },
      { ...common, 'x-caller': 'service bob', 'mcp-session-id': '2' },
    ]);
  });

  it('make no more than 64 sessions', async () => {
    const server = await plainServer(['who']);
    const { baton } = await withServers({ s: { url: server.url, headers } });
    const say = async (_, note) =>
      lines(await (await baton.talkTo('a', { context: { note } })).say('hi')).at(-1);
    expect(await Promise.all(Array.from({ length: 70 }, say))).toEqual(Array(70).fill('a: OK'));
    await until(() => server.sessions.size === 64);
  });

  it('are compiled at the start', async () => {
    const mcp = { s: { url: 'http://127.0.0.1:1', headers: { a: '{{ caller.id | nope }}' } } };
    const files = { 'baton.yaml': { mcp }, ...routines({ a: { tools: [{ mcp: 's' }] } }) };
    expect(await startupError({ files })).toMatch(/baton.yaml:5: mcp.s.headers.a: .*"nope"/);
  });
});
