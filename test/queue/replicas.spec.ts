import { JobQueue } from '../../src/queue/job-queue';
import { Store } from '../../src/store/store';
import { groups, oneCall } from '../support/agents';
import { line, lines } from '../support/client';
import { begins, modelServer, routines } from '../support/models';
import { folder, until } from '../support/scratch';
import { backend } from '../support/servers';
import { freshDatabase, query, service, serviceProcess, startupError } from '../support/service';

let server, model, url, replica;
beforeEach(async () => {
  [server, model, url] = [await backend(), await modelServer(), await freshDatabase({ empty: true })];
  const files = {
    ...groups({ slow: { type: 'http', url: server.url, repeatable: true } }),
    'agents/slow.yaml': oneCall('slow/input.jinja2'),
    ...routines({ a: {} }),
  };
  const env = { ...model.env, BATON_DATABASE_URL: url, BATON_CONFIG_DIR: folder(files) };
  replica = (BATON_ROLE) => serviceProcess({ ...env, BATON_ROLE });
});

it('migrates once, and streams, waits and cancels on replicas that do no work', async () => {
  const [one, two, worker] = await Promise.all(['api', 'api', 'worker'].map(replica));
  expect((await query(url, 'select * from migrations')).rows).toEqual([{ version: 1 }, { version: 2 }]);
  expect([
    (await worker.request('GET', '/v1/agents')).status,
    (await worker.request('GET', '/metrics')).status,
  ]).toEqual([404, 200]);

  const chat = await one.talkTo('a');
  const stream = await two.stream('GET', `${chat.path}/events`);
  const long = `Start ${'😀\u0001'.repeat(6000)} end`;
  model.add(long, begins('Let me'));
  expect(lines(await chat.say('hi'))[1]).toBe(`a: ${long}`);
  await until(() => stream.events.at(-1)?.seq === 2);
  expect(stream.events.flatMap(({ seq, text }) => (seq ? [] : text)).join('')).toBe(long);

  const waiting = chat.say('slow');
  await until(() => stream.events.at(-1).text === 'Let me');
  await two.conversation(chat).post('cancel');
  expect(lines(await waiting)).toEqual(['user: slow', 'a: Let me', 'error cancelled']);
  await until(() => model.requests[1].closed);
});

it("goes on elsewhere with a stalled replica's turn, and that one cannot commit when it wakes", async () => {
  const [api, stalled] = await Promise.all(['api', 'worker'].map(replica));
  const chat = await api.talkTo('slow');
  server.hold();
  const turn = chat.say('x');
  await server.received(1);
  stalled.signal('SIGSTOP');
  server.release();
  await replica('worker');
  expect(lines(await turn)).toEqual(['user: x', 'slow: x']);
  stalled.signal('SIGCONT');
  expect([await stalled.kill('SIGTERM'), await chat.transcript()]).toEqual([
    0,
    ['slow: Ready.', 'user: x', 'slow: x'],
  ]);
});

it('knows which runs have a job, so that a sweep leaves them alone', async () => {
  const baton = await service({ databaseUrl: url, env: model.env, files: routines({ a: {} }) });
  model.add(() => undefined);
  const chat = await baton.talkTo('a');
  await chat.begin('x');
  await until(() => model.requests.length);
  const { jobs: runs } = await baton.app.get(Store).conversation(chat.id);
  expect(await baton.app.get(JobQueue).queued()).toEqual([runs[0].id]);
  await chat.post('cancel');
});

it('runs a turn where it was accepted, and has it taken over only when that replica is lost', async () => {
  const [own, other] = await Promise.all(['all', 'all'].map(replica));
  const chat = await own.talkTo('slow');
  server.hold();
  await chat.begin('x');
  await server.received(1);
  // Until the other has swept twice, by its heartbeats.
  const began = Date.now();
  await until(
    async () => (await query(url, `select from replicas where seen_at > ${began + 6500}`)).rowCount === 2,
    200,
  );
  const seenByFormat1 = await query(url, `select from conversations where due_at <= ${Date.now()}`);
  const queued = await query(url, 'select from baton_queue.job');
  expect([server.requests.length, seenByFormat1.rowCount, queued.rowCount]).toEqual([1, 0, 0]);

  own.signal('SIGSTOP');
  await server.received(2);
  server.release();
  await other.conversation(chat).settled();
  own.signal('SIGCONT');
  expect(await own.kill('SIGTERM')).toBe(0);
  expect(await other.conversation(chat).transcript()).toEqual(['slow: Ready.', 'user: x', 'slow: x']);
});

it('finds a turn whose job was lost', async () => {
  const chat = await (await replica('api')).talkTo('slow');
  await chat.begin('x');
  await until(async () => (await query(url, 'delete from baton_queue.job')).rowCount);
  await replica('worker');
  await chat.settled();
  expect((await chat.transcript()).at(-1)).toBe('slow: x');
});

it('catches up from the log after its connections are lost', async () => {
  const [api] = await Promise.all(['api', 'worker'].map(replica));
  const chat = await api.talkTo('slow');
  const stream = await api.stream('GET', `${chat.path}/events`);
  server.hold();
  await chat.begin('x');
  await server.received(1);
  await until(() => stream.events.length === 2);
  await query(
    url,
    'select pg_terminate_backend(pid) from pg_stat_activity where datname = current_database() and pid <> pg_backend_pid()',
  );
  server.release();
  await until(() => stream.events.length === 3);
  expect(stream.events.map(line)).toEqual(['slow: Ready.', 'user: x', 'slow: x']);
});

it('refuses a newer database, and names a wrong password without showing it', async () => {
  await (await service({ databaseUrl: url })).close();
  await query(url, 'insert into migrations values (99)');
  expect(await startupError({ databaseUrl: url })).toMatch(/format 99, which is newer/);
  const message = await startupError({ databaseUrl: url.replace(':password@', ':hunter2@') });
  expect([message.includes('hunter2'), message]).toEqual([
    false,
    expect.stringContaining('password authentication failed'),
  ]);
});
