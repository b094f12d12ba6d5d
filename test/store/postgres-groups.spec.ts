import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { Client } from 'pg';
import { UnsentNotices } from '../../src/store/unsent-notices';
import { groups, handsTo, HELPER, held, oneCall } from '../support/agents';
import { lines } from '../support/client';
import { defer, until } from '../support/scratch';
import { backend } from '../support/servers';
import { freshDatabase, query, service } from '../support/service';
import { receiver } from '../webhooks/support';

const TABLES = ['conversations', 'sessions', 'events', 'journal', 'receipts', 'outbox'];
const READY_FOR_QUERY = 'Z\0\0\0\x05';
const many = (count, make) => Promise.all(Array.from({ length: count }, (_, index) => make(index)));

let databaseUrl, server, files;
beforeEach(async () => {
  [databaseUrl, server] = [await freshDatabase(), await backend()];
  files = {
    ...held(server),
    ...groups({ pay: { type: 'http', url: server.url } }),
    'agents/pay.yaml': oneCall('pay/input.jinja2'),
    'agents/front.yaml': handsTo('helper'),
    'agents/helper.yaml': HELPER,
  };
});

const trigger = (name, tables, body) =>
  query(
    databaseUrl,
    `create function ${name}() returns trigger language plpgsql as $$ begin ${body}; return new; end $$;
     ${tables.map((table) => `create trigger ${name} after insert or update on ${table} for each row execute function ${name}()`).join(';')}`,
  );

it('writes the commits of many conversations in one statement, whatever they hold', async () => {
  const hook = await receiver();
  await query(databaseUrl, 'create table writes (name text, op text, sql text, xid bigint)');
  await trigger(
    'note',
    TABLES,
    'insert into writes values (tg_table_name, tg_op, current_query(), txid_current())',
  );
  const baton = await service({ databaseUrl, files: { ...files, 'baton.yaml': { webhooks: [hook.hook] } } });
  const odd = (index) => `${index} "{a,b}" \\ NULL \u0000 😀`;
  const turns = await many(20, async (index) => {
    const [pay, front] = [await baton.talkTo('pay'), await baton.talkTo('front')];
    const say = (chat) => chat.post('messages', { text: odd(index) }, { 'idempotency-key': chat.id });
    const first = [await say(pay), await say(front)].map(({ body }) => body);
    expect([await say(pay), await say(front)].map(({ body }) => body)).toEqual(first);
    return (await pay.transcript()).at(-1);
  });
  expect(turns).toEqual(await many(20, (index) => `pay: ${odd(index)}`));
  const { rows } = await query(databaseUrl, "select * from writes where name <> 'outbox' or op = 'INSERT'");
  expect(new Set(rows.map(({ name }) => name))).toEqual(new Set(TABLES));
  expect(rows.filter(({ sql }) => !sql.startsWith('with'))).toEqual([]);
  const commits = rows.filter(({ name }) => name === 'conversations');
  expect(new Set(commits.map(({ xid }) => xid)).size).toBeLessThan(commits.length);
  expect((await query(databaseUrl, 'select from journal')).rowCount).toBe(0);
});

it('lets neither a locked row nor a refused one keep the other commits of its group', async () => {
  const baton = await service({ databaseUrl, files });
  await trigger('refuse', ['events'], `if new.body like '%"slow"%"text":"bad"%' then raise 'no'; end if`);
  const [locked, refused, ...others] = await many(8, () => baton.talkTo('slow'));
  const locker = new Client(databaseUrl);
  await locker.connect();
  defer(() => locker.end());
  await locker.query(`begin; select from conversations where id = '${locked.id}' for update`);
  const [late, failed] = [locked.say('late'), refused.post('messages', { text: 'bad' })];
  const turns = await Promise.all(others.map((chat) => chat.say('x')));
  expect(turns.map(lines)).toEqual(others.map(() => ['user: x', 'slow: x']));
  expect([(await failed).status, await refused.transcript()]).toEqual([500, ['slow: Ready.']]);
  await locker.query('commit');
  expect(lines(await late)).toEqual(['user: late', 'slow: late']);
});

it('keeps up its heartbeat while all its other connections wait for locks', async () => {
  const baton = await service({ databaseUrl, files });
  const chats = await many(14, () => baton.talkTo('slow'));
  const locker = new Client(databaseUrl);
  await locker.connect();
  defer(() => locker.end());
  await locker.query('begin; select from conversations for update');
  const turns = chats.map((chat) => chat.say('x'));
  const waiting =
    "select from pg_stat_activity where datname = current_database() and wait_event_type = 'Lock'";
  await until(async () => (await query(databaseUrl, waiting)).rowCount >= 10, 100);
  const later = `select from replicas where seen_at > ${Date.now() + 1000}`;
  await until(async () => (await query(databaseUrl, later)).rowCount, 100);
  await locker.query('commit');
  expect((await Promise.all(turns)).map(lines)).toEqual(chats.map(() => ['user: x', 'slow: x']));
});

it("reads a session again that another replica has changed, and takes one of two twins' messages", async () => {
  const both = [await service({ databaseUrl, files }), await service({ databaseUrl, files })];
  const chat = await both[0].talkTo('front');
  const said = [];
  for (const [index, text] of ['a', 'b', 'done', 'c', 'd', 'done'].entries())
    said.push(lines(await both[index % 2].conversation(chat).say(text)).at(-1));
  const visit = (topic, heard) => [
    `helper: About: ${topic}`,
    `helper: Heard: ${heard}`,
    'front: Back: Solved.',
  ];
  expect(said).toEqual([...visit('a', 'b'), ...visit('c', 'd')]);

  const key = { 'idempotency-key': 'twins' };
  const twins = await many(6, (index) =>
    both[index % 2].ok('POST', '/v1/conversations', { agent: 'slow' }, key),
  );
  expect(new Set(twins.map(({ id }) => id)).size).toBe(1);
});

/** Two replicas with a stream each. The first one's connections break at a query with `text`, `before` it is run or after. */
async function withBreaks(text, before) {
  const url = new URL(databaseUrl);
  const { port } = url;
  const relay = createServer((near) => {
    const far = connect(Number(port), '127.0.0.1');
    let isDoomed = false;
    for (const socket of [near, far])
      socket.on('error', () => undefined).on('close', () => (near.destroy(), far.destroy()));
    near.on('data', (bytes) =>
      (isDoomed ||= bytes.includes(text)) && before ? near.destroy() : far.write(bytes),
    );
    far.on('data', (bytes) =>
      !isDoomed ? near.write(bytes) : bytes.includes(READY_FOR_QUERY) && near.destroy(),
    );
  }).listen(0, '127.0.0.1');
  await once(relay, 'listening');
  defer(() => void relay.close());
  url.port = relay.address().port;
  const both = [await service({ databaseUrl: url.href, files }), await service({ databaseUrl, files })];
  const chat = both[0].conversation(await both[1].talkTo('helper'));
  const streams = await many(2, (index) => both[index].stream('GET', `${chat.path}/events`));
  await until(() => streams.every(({ events }) => events.length === 1));
  return { breaking: both[0], chat, streams };
}

it('tells the streams of all replicas of a commit whose answer was lost', async () => {
  const { chat, streams } = await withBreaks('Heard: unanswered', false);
  expect((await chat.post('messages', { text: 'unanswered' })).body.code).toBe('store_unavailable');
  await until(() => streams.every(({ events }) => events.length === 3));
  expect(streams.map((stream) => lines(stream).at(-1))).toEqual(Array(2).fill('helper: Heard: unanswered'));
});

it('reads the log again when a replica is gone that has not told of a commit', async () => {
  const { breaking, chat, streams } = await withBreaks('changed', true);
  // The other must have heard of it before it can miss it.
  const started = Date.now();
  await until(
    async () => (await query(databaseUrl, `select from replicas where seen_at > ${started}`)).rowCount === 2,
    100,
  );
  await chat.say('untold');
  await until(() => streams[0].events.length === 3);
  expect(streams[1].events).toHaveLength(1);
  await breaking.close();
  await until(() => streams[1].events.length === 3);
  expect(lines(streams[1]).at(-1)).toBe('helper: Heard: untold');
});

it("joins a conversation's unsent notices of one kind, and keeps their order", () => {
  const unsent = new UnsentNotices();
  const say = (text, offset, agent = 'a') =>
    unsent.addDelta('one', { kind: 'delta', delta: { type: 'delta', agent, text }, after: 2, offset });
  for (const version of [1, 2, 1]) unsent.addChange('one', { version, seq: version });
  say('x', 0);
  unsent.addChange('two', undefined);
  say('y', 1);
  say('z', 2, 'b');
  say('again', 0, 'b');
  unsent.addChange('one', { version: 3, seq: 3 });
  const told = ({ id, notice }) => `${id} ${notice.delta?.text ?? notice.at?.version ?? 'gone'}`;
  expect(unsent.take().map(told)).toEqual(['one 2', 'one xy', 'two gone', 'one z', 'one again', 'one 3']);
  expect(unsent.take()).toEqual([]);
});
