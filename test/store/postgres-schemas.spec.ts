import { randomUUID } from 'node:crypto';
import { Client } from 'pg';
import { JobQueue } from '../../src/queue/job-queue';
import { held } from '../support/agents';
import { lines } from '../support/client';
import { defer, until } from '../support/scratch';
import { backend } from '../support/servers';
import { freshDatabase, query, service, startupError } from '../support/service';

let url, server, role, roleUrl;
beforeEach(async () => {
  role = `r${randomUUID().replaceAll('-', '')}`;
  await query(process.env.TEST_POSTGRES_URL, `create role ${role} login password 'password'`);
  defer(() => query(process.env.TEST_POSTGRES_URL, `drop role ${role}`));
  [url, server] = [await freshDatabase({ empty: true }), await backend()];
  roleUrl = url.replace('//postgres:', `//${role}:`);
});

const deployment = (databaseUrl, BATON_DATABASE_SCHEMA?, BATON_ROLE?) =>
  service({ databaseUrl, env: { BATON_DATABASE_SCHEMA, BATON_ROLE }, files: held(server) });
const expectTurn = async (baton) =>
  expect(lines(await (await baton.talkTo('slow')).say('x'))).toEqual(['user: x', 'slow: x']);
const schemasWithTables = async () =>
  (await query(url, 'select distinct schemaname from pg_stat_user_tables order by 1')).rows.map(
    ({ schemaname }) => schemaname,
  );

it('keeps its tables and its queue where they were, unless a schema is set', async () => {
  await expectTurn(await deployment(url));
  expect(await schemasWithTables()).toEqual(['baton_queue', 'public']);
});

it('tells a role that may create nothing what to set, and works in a schema that it owns', async () => {
  for (const env of [{}, { BATON_DATABASE_SCHEMA: 'user' }])
    expect(await startupError({ databaseUrl: roleUrl, env })).toMatch(
      /permission denied.*BATON_DATABASE_SCHEMA/,
    );
  await query(url, `create schema "user" authorization ${role}`);
  await expectTurn(await deployment(roleUrl, 'user'));
  expect(await schemasWithTables()).toEqual(['user']);
});

it('needs only the rights to use its tables, once another role has made them', async () => {
  const owner = await deployment(url, 'mine');
  await expectTurn(owner);
  await owner.close();
  await query(
    url,
    `grant usage on schema mine to ${role}; grant select on all tables in schema mine to ${role}`,
  );
  expect(await startupError({ databaseUrl: roleUrl, env: { BATON_DATABASE_SCHEMA: 'mine' } })).toContain(
    'permission denied for table conversations',
  );
  await query(
    url,
    `grant insert, update, delete on all tables in schema mine to ${role};
     grant all on all sequences in schema mine to ${role}`,
  );
  await expectTurn(await deployment(roleUrl, 'mine'));
});

it.each([
  'create table migrations (id serial, timestamp bigint, name text)',
  'create table migrations (version text)',
  'create table migrations (version integer); insert into migrations values (1)',
  'create table migrations (version integer); insert into migrations values (20240101)',
  'create table sessions (sid text)',
])("leaves another app's tables alone: %s", async (sql) => {
  await query(url, sql);
  expect(await startupError({ databaseUrl: url })).toContain('Set BATON_DATABASE_SCHEMA');
  await expectTurn(await deployment(url, 'mine'));
  expect(
    (
      await query(
        url,
        "select from pg_tables where schemaname <> 'mine' and schemaname !~ '^(pg|information)_'",
      )
    ).rowCount,
  ).toBe(1);
});

it('keeps deployments in one database apart', async () => {
  const long = 'b'.repeat(55);
  const [plain, a, b] = await Promise.all([undefined, 'a', long].map((schema) => deployment(url, schema)));
  const listener = new Client(url);
  const heard = new Set();
  await listener.connect();
  defer(() => listener.end());
  listener.on('notification', ({ channel, payload }) =>
    heard.add(channel === 'bullmq_jobs' ? payload : channel),
  );
  await listener.query(`listen baton; listen baton_a; listen baton_${long}; listen bullmq_jobs`);

  server.hold();
  const chat = await (await deployment(url, 'a', 'api')).talkTo('slow');
  const turn = chat.say('x');
  await server.received(1);
  const queued = await Promise.all([plain, a, b].map(({ app }) => app.get(JobQueue).queued()));
  expect(queued.map(({ length }) => length)).toEqual([0, 1, 0]);
  expect((await b.request('GET', chat.path)).status).toBe(404);
  server.release();
  await turn;
  await until(() => heard.size >= 2);
  expect([...heard].sort()).toEqual(['baton-turns.a', 'baton_a']);
  await Promise.all([plain, b].map(expectTurn));
});

it('does not take a deployment that is yet to make its queue for one that shares it', async () => {
  await (await deployment(url, 'a')).close();
  await query(url, 'drop table a.job_dependency cascade');
  await expectTurn(await deployment(url));
});

it("refuses a second deployment that would share the first one's queue", async () => {
  await deployment(url);
  await query(url, 'create schema other');
  expect(await startupError({ databaseUrl: `${url}?options=-csearch_path=other` })).toMatch(
    /schema public uses the same queue.*BATON_DATABASE_SCHEMA/,
  );
});

it('is not ready while the queue or the tables cannot be used', async () => {
  const baton = await deployment(url);
  const becomes = (status) =>
    until(async () => (await baton.request('GET', '/health/ready')).status === status);
  for (const table of ['baton_queue.meta', 'public.conversations']) {
    const [schema, name] = table.split('.');
    await query(url, `alter table ${table} rename to away`);
    await becomes(503);
    await query(url, `alter table ${schema}.away rename to ${name}`);
    await becomes(200);
  }
});
