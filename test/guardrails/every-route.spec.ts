import { readFileSync } from 'node:fs';
import { modelServer } from '../support/models';
import { FOR_THE_DESK, operationsIn } from '../support/openapi';
import { ROOT, until } from '../support/scratch';
import { freshDatabase, query, service } from '../support/service';

const CARD = '4111 1111 1111 1111';
const SAY = 'Please keep that to yourself.';

const field = (name) => (body, text) => ({ ...body, [name]: text });
const chat = (body, text) => ({
  ...body,
  stream: false,
  messages: ['user', 'assistant', 'user'].map((role, id) => ({
    id: `${id} ${text.length}`,
    role,
    content: text,
  })),
});

/** Each route with a body: how a text gets in, and whether a blocked one is answered in the response. */
const ROUTES = {
  'POST /v1/conversations': [field('seed_data'), true],
  'POST /v1/conversations/{id}/messages': [field('text'), true],
  'POST /v1/conversations/{id}/approvals/{approval_id}': [field('note'), true],
  'POST /v1/runs': [chat, true],
  'POST /openai/v1/chat/completions': [chat, true],
  'POST /ag-ui/{agent}': [(body, text) => ({ ...chat(body, text), threadId: `t${text.length}` }), true],
  'POST /a2a/{agent}': [
    (body, text) => ({
      ...body,
      params: {
        message: { ...body.params.message, messageId: `m${text.length}`, parts: [{ kind: 'text', text }] },
      },
    }),
    true,
  ],
  'POST /v1/handoffs': [
    (body, text) => ({ ...chat(body, text), stream: undefined, reason: text, seed_data: text }),
    false,
  ],
  'POST /v1/handoffs/{id}/turns': [(body, text) => ({ ...body, type: 'message', text }), true],
  'POST /v1/ai/{key}/start_session': [field('seed_data'), true],
  'POST /v1/ai/{key}/start_ephemeral_session': [field('event_input'), true],
  'POST /v1/ai/{key}/event': [field('event_input'), true],
};
const STAFF_ROUTES = {
  'POST /v1/conversations/{id}/transfers': [field('reason')],
  'POST /v1/desk/{id}/messages': [field('text')],
  'POST /v1/desk/{id}/notes': [field('text')],
  'POST /v1/desk/{id}/return': [field('note')],
  'POST /v1/desk/{id}/transfers': [field('reason')],
  'POST /v1/desk/{id}/approvals/{approval_id}': [field('note')],
};
const WITHOUT_TEXT = [
  'POST /v1/handoffs/news',
  'POST /v1/ai/{key}/user_sessions',
  'POST /v1/desk/{id}/takeover',
];

/** SQLite's files also hold what has been overwritten since. */
async function allOf(url) {
  if (url.startsWith('sqlite:'))
    return ['', '-wal'].map((ending) => readFileSync(url.slice('sqlite:'.length) + ending, 'latin1')).join();
  const { rows } = await query(
    url,
    `select query_to_xml(format('select * from %I.%I', table_schema, table_name), true, false, '')::text
     from information_schema.tables where table_schema not in ('pg_catalog', 'information_schema')`,
  );
  return JSON.stringify(rows);
}

it('holds on every route that takes text', async () => {
  const [model, databaseUrl] = [await modelServer(), await freshDatabase()];
  const yaml = `guardrails:\n  - mask_cards\n  - { on: input, if: "'hunter2' in text", say: ${SAY} }\n`;
  const baton = await service({
    base: `${ROOT}/config`,
    env: model.env,
    databaseUrl,
    files: { ...FOR_THE_DESK, 'baton.yaml': yaml },
  });
  const operations = operationsIn(await baton.ok('GET', '/docs-json')).filter((one) => one.requestBody);
  const nameOf = ({ method, path }) => `${method} ${path}`;
  const routes = { ...ROUTES, ...STAFF_ROUTES };
  expect(operations.map(nameOf).sort()).toEqual([...Object.keys(routes), ...WITHOUT_TEXT].sort());

  const found = [];
  for (const operation of operations.filter((one) => nameOf(one) in routes)) {
    const name = nameOf(operation);
    const [put, isAnswered] = routes[name];
    for (const text of [`My card is ${CARD}`, ...(name in ROUTES ? ['It is hunter2'] : [])]) {
      const { url, body } = await operation.example({ user: baton, model });
      const answer = await baton.request(operation.method, url, put(body, text));
      const shown = JSON.stringify(answer.body);
      const lacksAnswer = isAnswered && text.includes('hunter2') && !shown.includes(SAY);
      if (answer.status >= 300 || lacksAnswer || shown.includes(CARD)) found.push(`${name}: ${shown}`);
    }
  }
  expect(found).toEqual([]);
  await until(
    async () => (await baton.ok('GET', '/v1/conversations?status=working')).conversations.length === 0,
  );
  for (const kept of [await allOf(databaseUrl), JSON.stringify(model.requests.map(({ json }) => json))]) {
    const has = (text) => kept.includes(text);
    expect(['My card is [card number]', CARD, 'hunter2'].map(has)).toEqual([true, false, false]);
  }
}, 60_000);
