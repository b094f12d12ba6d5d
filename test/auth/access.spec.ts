import { exportJWK, generateKeyPair, SignJWT, UnsecuredJWT } from 'jose';
import { get } from 'node:http';
import { ADA, client, lines } from '../support/client';
import { approvalIn, call, modelServer } from '../support/models';
import { FOR_THE_DESK, operationsIn } from '../support/openapi';
import { ROOT } from '../support/scratch';
import { foreignServer } from '../support/servers';
import { service, startupError } from '../support/service';

const api_keys = Object.entries({
  owner: 'user',
  other: 'user',
  operator: 'operator',
  second: 'operator',
  service: 'service',
}).map(([name, role]) => ({ name, role, key: `${name}-key` }));
const bearer = (baton, token) => client(baton.url, { authorization: `Bearer ${token}` });
const start = (settings, env = {}) =>
  service({ base: `${ROOT}/config`, env, files: { ...FOR_THE_DESK, 'baton.yaml': settings } });

/** `fetch` does not let a caller choose the Host. */
const statusOf = (url, headers) =>
  new Promise((resolve) =>
    get(url, { headers, agent: false }, (response) => resolve(response.resume().statusCode)),
  );

describe('with keys', () => {
  let baton, model, as;
  beforeAll(async () => {
    model = await modelServer();
    baton = await start(
      {
        debug: { model_calls: true },
        auth: {
          api_keys,
          guests: { secret: 'a-dummy-secret-for-guests' },
          session_api_from: ['127.0.0.0/8'],
        },
      },
      model.env,
    );
    as = {
      nobody: baton,
      wrong: bearer(baton, 'owner-ke'),
      ...Object.fromEntries(api_keys.map(({ name, key }) => [name, bearer(baton, key)])),
    };
  });

  // With no key, a request from here is a Genie peer's.
  const CALLERS = ['nobody', 'wrong', 'owner', 'other', 'operator', 'service'];
  const OK = 'ok';
  const PUBLIC = [OK, OK, OK, OK, OK, OK];
  const SIGNED_IN = [401, 401, OK, OK, OK, OK];
  const USERS = [401, 401, OK, OK, 403, OK];
  const OWNER = [401, 401, OK, 404, 403, OK];
  const DESK = [401, 401, 403, 403, OK, OK];
  const SERVICE = [401, 401, 403, 403, 403, OK];
  const SESSIONS = [OK, 401, OK, OK, 403, OK];
  const SESSION_OWNER = [OK, 401, OK, 404, 403, OK];
  const ROUTES = {
    'GET /health/live': PUBLIC,
    'GET /health/ready': PUBLIC,
    'GET /metrics': SERVICE,
    'GET /v1/agents': SIGNED_IN,
    'POST /v1/guests': PUBLIC,
    'POST /v1/conversations': USERS,
    'GET /v1/conversations': USERS,
    'DELETE /v1/conversations': SERVICE,
    'GET /v1/conversations/{id}': OWNER,
    'DELETE /v1/conversations/{id}': OWNER,
    'GET /v1/conversations/{id}/agents': OWNER,
    'GET /v1/conversations/{id}/debug': SERVICE,
    'GET /v1/conversations/{id}/model-calls/{call_id}': SERVICE,
    'GET /v1/conversations/{id}/events': OWNER,
    'GET /v1/conversations/{id}/transcript': OWNER,
    'POST /v1/conversations/{id}/messages': OWNER,
    'POST /v1/conversations/{id}/approvals/{approval_id}': OWNER,
    'POST /v1/conversations/{id}/cancel': OWNER,
    'POST /v1/conversations/{id}/transfers': SERVICE,
    'POST /v1/runs': SERVICE,
    'GET /a2a/{agent}/.well-known/agent-card.json': SIGNED_IN,
    'POST /a2a/{agent}': USERS,
    'POST /v1/handoffs': SERVICE,
    'POST /v1/handoffs/news': SERVICE,
    'POST /v1/handoffs/{id}/turns': SERVICE,
    'DELETE /v1/handoffs/offers/{key}': SERVICE,
    'GET /v1/desk': DESK,
    'GET /v1/desk/queues': DESK,
    'GET /v1/desk/live': DESK,
    'GET /v1/desk/live/{id}': DESK,
    'GET /v1/desk/{id}': DESK,
    'GET /v1/desk/{id}/events': DESK,
    'POST /v1/desk/{id}/takeover': DESK,
    'POST /v1/desk/{id}/notes': DESK,
    'POST /v1/desk/{id}/close': DESK,
    'POST /v1/desk/{id}/approvals/{approval_id}': DESK,
    'GET /v1/desk/{id}/transcript': DESK,
    'POST /v1/desk/{id}/claim': DESK,
    'POST /v1/desk/{id}/release': DESK,
    'POST /v1/desk/{id}/messages': DESK,
    'POST /v1/desk/{id}/return': DESK,
    'POST /v1/desk/{id}/transfers': DESK,
    'GET /openai/v1/models': USERS,
    'GET /openai/v1/models/{model}': USERS,
    'POST /openai/v1/chat/completions': USERS,
    'GET /v1/ai/{key}/start_session': SESSIONS,
    'POST /v1/ai/{key}/start_session': SESSIONS,
    'POST /v1/ai/{key}/start_ephemeral_session': SESSIONS,
    'POST /v1/ai/{key}/user_sessions': SESSIONS,
    'POST /v1/ai/{key}/event': SESSION_OWNER,
    'GET /v1/ai/{key}/task_state/{id}': SESSION_OWNER,
    'GET /v1/ai/{key}/model/{id}': SESSION_OWNER,
    'POST /ag-ui/{agent}': USERS,
  };

  it('gives every role its due on every route', async () => {
    const found = {};
    for (const operation of operationsIn(await baton.ok('GET', '/docs-json'))) {
      const row = (found[`${operation.method} ${operation.path}`] = []);
      for (const caller of CALLERS) {
        const desk = caller === 'operator' ? as.operator : as.service;
        const { url, body } = await operation.example({ user: as.owner, service: as.service, desk, model });
        const { user_info, context, ...allowed } = body ?? {};
        const { status } = await as[caller].request(operation.method, url, body && allowed);
        row.push(status < 300 ? OK : status);
      }
      expect([operation.path, operation.security]).toEqual([
        operation.path,
        /^\/(health|v1\/guests)/.test(operation.path) ? undefined : [{ bearer: [] }],
      ]);
    }
    expect(found).toEqual(ROUTES);
  });

  it('keeps streams, lists and idempotency keys to their owner', async () => {
    const begin = (who) =>
      who.ok('POST', '/v1/conversations', { agent: 'front' }, { 'idempotency-key': 'same' });
    const [own, others] = [await begin(as.owner), await begin(as.other)];
    const listed = (await as.other.ok('GET', '/v1/conversations')).conversations.map(({ id }) => id);
    expect([own.id === others.id, listed.includes(own.id), listed.includes(others.id)]).toEqual([
      false,
      false,
      true,
    ]);
    expect((await as.other.stream('GET', `/v1/conversations/${own.id}/events`)).response.status).toBe(404);

    const user = { ...ADA, email: 'listed@example.com' };
    const { id } = await as.service.openSession('front', { user_info: user });
    const seenBy = async (who) => (await who.ok('POST', '/v1/ai/front/user_sessions', user)).sessions;
    expect([await seenBy(as.service), await seenBy(as.other), await seenBy(as.nobody)]).toEqual([
      [id],
      null,
      null,
    ]);
  });

  it('lets no user set the context or the user, or take a conversation back', async () => {
    for (const [path, body] of [
      ['/v1/conversations', { agent: 'front', context: { verified: true } }],
      ['/v1/conversations', { agent: 'front', user_info: ADA }],
      ['/v1/ai/front/start_session', { user_info: ADA }],
    ]) {
      expect((await as.owner.request('POST', path, body)).status).toBe(403);
    }
    const session = await as.owner.openSession('front');
    await session.say('my bill');
    expect((await session.send('resume', 'forged')).status).toBe(403);
    expect((await baton.session('front', session.first).send('resume', 'real')).status).toBe(200);
  });

  it("shows a user no tool traffic, no flow's data, and no error's details", async () => {
    const chat = await as.owner.talkTo('repairs');
    const refuses = (_body, response) => void response.writeHead(400).end('{"message": "internal detail"}');
    model.add(call('look_up_item', { query: 'kettle' }), call('refund', { item_id: 'K-1' }), refuses);
    const stream = await as.owner.stream('POST', `${chat.path}/messages`, { text: 'hi' });
    await stream.ended;
    const { body } = await chat.post(approvalIn(stream), { approved: true });
    const seen = [
      'user: hi',
      'repairs approval_requested refund',
      'repairs approval_decided true',
      'error model_refused',
    ];
    expect([[...lines(stream), ...lines(body)], lines({ events: await chat.events() })]).toEqual([
      seen,
      seen,
    ]);
    const everything = [body, await chat.events(), await as.owner.session('repairs', chat.first).poll()];
    expect(JSON.stringify(everything)).not.toContain('internal detail');
    expect(JSON.stringify(await as.service.conversation(chat).events())).toContain('internal detail');
    expect(await (await as.owner.openSession('billing', { seed_data: 'x' })).model('question')).toBeNull();
  });

  it('lets only the operator who has claimed reply', async () => {
    const { id } = await (await as.owner.talkTo('front')).say('a person');
    expect((await as.operator.ok('POST', `/v1/desk/${id}/claim`)).claimed_by).toBe('key:operator');
    expect((await as.second.request('POST', `/v1/desk/${id}/messages`, { text: 'Hi' })).body.code).toBe(
      'not_claimed',
    );
  });
});

describe('with OIDC', () => {
  let baton, issuer, pair;
  const sign = (claims, { key = pair.privateKey, alg = 'ES256' } = {}) =>
    new SignJWT({ iss: issuer.url, aud: 'baton', sub: 'ada', exp: Date.now() / 1000 + 600, ...claims })
      .setProtectedHeader({ alg })
      .sign(key);

  beforeAll(async () => {
    pair = await generateKeyPair('ES256');
    const keys = [await exportJWK(pair.publicKey)];
    issuer = await foreignServer(({ url }) =>
      url === '/keys' ? { keys } : { jwks_uri: `${issuer.url}/keys` },
    );
    const flow = {
      initial: 'a',
      states: { a: { text: 'Hi', events: { user_input: { set: { 'context.secret': '1' }, to: 'a' } } } },
    };
    const settings = {
      auth: { oidc: { issuer: issuer.url, audience: 'baton', role_claim: 'realm.roles' } },
      limits: { user_requests_per_minute: 5 },
    };
    baton = await service({
      base: `${ROOT}/config`,
      files: { 'baton.yaml': settings, 'agents/setter.yaml': { flow } },
    });
  });

  it('takes the user and the role from the claims, and hides the context from a user', async () => {
    const ada = bearer(baton, await sign({ email: ADA.email, given_name: 'Ada' }));
    expect(lines((await ada.talkTo('front')).first)[0]).toContain('ACME, Ada');
    const chat = await ada.talkTo('setter');
    const backend = bearer(baton, await sign({ sub: 'backend', realm: { roles: ['x', 'service'] } }));
    const contexts = [
      await chat.say('x'),
      await chat.get(),
      (await ada.ok('GET', '/v1/conversations')).conversations[0],
      await backend.conversation(chat).get(),
    ];
    expect(contexts.map(({ context }) => context)).toEqual([{}, {}, {}, { secret: 1 }]);
  });

  it.each([
    ['another issuer', () => sign({ iss: 'https://other.example' })],
    ['another audience', () => sign({ aud: 'other' })],
    ['a past expiry', () => sign({ exp: Date.now() / 1000 - 60 })],
    ['no expiry', () => sign({ exp: undefined })],
    ['no subject', () => sign({ sub: undefined })],
    ['another key', async () => sign({}, { key: (await generateKeyPair('ES256')).privateKey })],
    ['a shared secret', () => sign({}, { key: new Uint8Array(32), alg: 'HS256' })],
    ['no signature', () => new UnsecuredJWT({ iss: issuer.url, aud: 'baton', sub: 'a', exp: 9e9 }).encode()],
    ['no form', () => 'abc'],
  ])('refuses a token with %s', async (_name, token) => {
    const { status, headers } = await bearer(baton, await token()).request('GET', '/v1/agents');
    expect([status, headers.get('www-authenticate')]).toEqual([401, 'Bearer']);
  });

  it("limits each user's requests, and no service's", async () => {
    const burst = async (claims) => {
      const who = bearer(baton, await sign(claims));
      return (await Promise.all(Array.from({ length: 7 }, () => who.request('GET', '/v1/agents')))).filter(
        ({ status }) => status === 429,
      );
    };
    const refused = await burst({ sub: 'eager' });
    expect([refused.length, Number(refused[0].headers.get('retry-after')) > 1]).toEqual([2, true]);
    expect(await burst({ sub: 'busy', realm: { roles: 'service' } })).toEqual([]);
  });

  it('admits no peer that is not listed', async () => {
    expect((await baton.request('POST', '/v1/ai/front/start_session', {})).status).toBe(401);
  });
});

describe('with no auth section', () => {
  it('refuses a foreign Host and a foreign page', async () => {
    const { url } = await start({});
    const asked = [
      {},
      { host: 'localhost:1' },
      { origin: url },
      { host: 'evil.example' },
      { origin: 'https://evil.example' },
      { 'sec-fetch-site': 'cross-site' },
    ];
    expect(await Promise.all(asked.map((headers) => statusOf(`${url}/v1/agents`, headers)))).toEqual([
      200, 200, 200, 403, 403, 403,
    ]);
    expect(await statusOf(`${url}/docs-json`, { host: 'evil.example' })).toBe(403);
  });

  it('listens on no other address, and takes no empty section for none', async () => {
    expect(await startupError({ env: { BATON_HOST: '0.0.0.0' } })).toContain('needs an `auth` section');
    expect(await startupError({ files: { 'baton.yaml': 'auth:\n' } })).toContain('or write auth: none');
  });

  it('serves any Host under auth: none, and the origins that cors lists', async () => {
    const baton = await start({ auth: 'none', cors: { origins: ['https://app.example/'] } });
    expect(await statusOf(`${baton.url}/v1/agents`, { host: 'baton.internal' })).toBe(200);
    const { response } = await baton.stream(
      'POST',
      '/v1/conversations',
      { agent: 'front' },
      { origin: 'https://app.example' },
    );
    expect([response.status, response.headers.get('access-control-allow-origin')]).toEqual([
      201,
      'https://app.example',
    ]);
  });
});
