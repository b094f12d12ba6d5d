// npm run bench -- [--only routine,flow,growth,size,waiting,postgres] [--quick] [--profile DIR]
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { cpus } from 'node:os';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { flags, measure, sized, start } from './harness.mjs';
import { onPostgres } from './postgres.mjs';
import { echo, flowTurns, mapOver, newSession, routineTurns, thereAndBack, times } from './turns.mjs';
import { inParallel } from './work.mjs';

setTimeout(() => assert.fail('The benchmark took more than 30 minutes'), 30 * 60_000).unref();

const mock = await start('processes/mock.mjs');
const env = { MOCK_URL: mock.url };
const cpuOf = (process) => ({ cpu: () => process.call('cpuMs') });
const round = (value) => Number(value.toPrecision(3));
const [figures, targets] = [[], []];

function record(work, results) {
  for (const [clients, { cpu, perSecond, p50, p99, ms, ...more }] of Object.entries(results)) {
    const values = { 'CPU ms': cpu, 'turns/s': perSecond, 'p50 ms': p50, 'p99 ms': p99, ...more };
    figures.push({
      work,
      clients: Number(clients),
      ...Object.fromEntries(Object.entries(values).map(([name, value]) => [name, round(value)])),
    });
  }
  return results;
}

function target(what, values, bound) {
  const [sign, limit] = bound.split(' ');
  const isMet = values.every((value) => (sign === '≥' ? value >= Number(limit) : value <= Number(limit)));
  targets.push({ what, measured: values.map(round).join(' / '), target: bound, met: isMet });
}

const ratios = (a, b) => Object.keys(a).map((clients) => a[clients].cpu / b[clients].cpu);

async function withProcess(script, more, use) {
  const process = await start(script, { ...env, ...more });
  return use(process).finally(process.stop);
}
const withBaton = (use) => withProcess('../dist/main.js', {}, use);

const PARTS = {
  async routine() {
    const hasPeers = !flags.quick && !flags.profile;
    if (hasPeers && !existsSync(`${import.meta.dirname}/node_modules`))
      execFileSync('npm', ['ci'], { cwd: import.meta.dirname, stdio: 'inherit' });
    for (const length of [0, 200]) {
      const name = length ? 'routine after 200 messages' : 'routine';
      const metersOf = (process) => ({ ...cpuOf(process), 'KB stored': () => process.storedBytes() / 1000 });
      const ours = record(
        `${name}: Baton`,
        await withBaton((baton) =>
          measure({
            prepare: routineTurns(baton, length),
            turns: length ? 300 : 600,
            meters: metersOf(baton),
          }),
        ),
      );
      target(`${name}: KB stored`, [ours[1]['KB stored']], '≤ 5');
      for (const [PEER, bound] of hasPeers
        ? [
            ['agents', length ? '≥ 8' : '≥ 1'],
            ['langgraph', '≥ 7'],
          ]
        : []) {
        const theirs = await withProcess('processes/peer.mjs', { PEER }, (peer) => {
          const prepare = (count) =>
            peer.call('prepare', count, length).then(() => (clients) => peer.call('run', clients));
          return measure({
            prepare,
            turns: length ? 64 : 200,
            meters: PEER === 'agents' ? cpuOf(peer) : metersOf(peer),
          });
        });
        target(`${name}: ${PEER} / Baton`, ratios(record(`${name}: ${PEER}`, theirs), ours), bound);
      }
    }
  },

  async flow() {
    const post = async (floor) =>
      assert.equal(
        (await floor.post('/event', { session_id: 'a', event: 'user_input', event_input: 'Hello there' }))
          .response,
        'Hello there',
      );
    const floor = await withProcess('processes/floor.cjs', {}, (floor) =>
      measure({
        prepare: (count) => (clients) =>
          inParallel(
            times(count, () => () => post(floor)),
            clients,
          ),
        turns: 2000,
        meters: cpuOf(floor),
      }),
    );
    record('the floor', floor);
    await withBaton(async (baton) => {
      const ours = record(
        'flow',
        await measure({ prepare: flowTurns(baton, echo()), turns: 2000, meters: cpuOf(baton) }),
      );
      target('flow / the floor', ratios(ours, floor), '≤ 3');
      record(
        'flow, A to B to A',
        await measure({ prepare: flowTurns(baton, thereAndBack), turns: 500, meters: cpuOf(baton) }),
      );
    });
  },

  growth: () =>
    withBaton(async (baton) => {
      const turn = (sessions) =>
        measure({
          prepare: flowTurns(baton, echo(), sessions),
          turns: 2000,
          meters: cpuOf(baton),
          clients: [1],
        });
      const fresh = record('flow, new store', await turn());
      const long = [await newSession(baton)];
      await (
        await flowTurns(baton, echo(), long)(sized(10_000))
      )(1);
      target(
        'flow after 10,000 turns / new',
        ratios(record('flow after 10,000 turns', await turn(long)), fresh),
        '≤ 1.2',
      );

      const fill = async (count) => {
        await inParallel(
          times(sized(count), () => async () => echo()(baton, await newSession(baton))),
          32,
        );
        return [await baton.call('heapMb'), await baton.call('residentMb')];
      };
      const [early, late] = [await fill(10_000), await fill(100_000)];
      target(
        'heap / resident memory: after 100,000 turns / before',
        [late[0] / early[0], late[1] / early[1]],
        '≤ 1.2',
      );
      target(
        'flow with 100,000 conversations / new',
        ratios(record('flow with 100,000 conversations', await turn()), fresh),
        '≤ 1.2',
      );
    }),

  size: () =>
    withBaton(async (baton) => {
      const cost = async (name, turn, turns) =>
        record(
          name,
          await measure({ prepare: flowTurns(baton, turn), turns, meters: cpuOf(baton), clients: [1] }),
        );
      const [small, large] = [
        await cost('100 KB message', echo('x'.repeat(104_800)), 100),
        await cost('1 MiB message', echo('x'.repeat(1_048_000)), 20),
      ];
      target('1 MiB message / a tenth of it', ratios(large, small), '≤ 10');
      const [few, many] = [
        await cost('100-item map', mapOver(100), 100),
        await cost('1,000-item map', mapOver(1000), 20),
      ];
      target('1,000-item map / 100-item map', ratios(many, few), '≤ 10');
    }),

  waiting: () =>
    withBaton(async (baton) => {
      target('ready, in s', [baton.readyMs / 1000], '≤ 2');
      await sleep(sized(15_000));
      target('idle, in MB', [await baton.call('residentMb')], '≤ 150');
      const streams = [];
      async function begin() {
        const { id } = await baton.post('/v1/conversations', { agent: 'patient' });
        streams.push(
          text(
            await baton.send(
              `/v1/conversations/${id}/messages`,
              { text: 'Hello' },
              { accept: 'text/event-stream' },
            ),
          ),
        );
      }
      await inParallel(
        times(sized(5000), () => begin),
        32,
      );
      while ((await mock.call('held')) < streams.length) await sleep(100);
      await sleep(sized(5000));
      target('5,000 waiting turns with streams, in MB', [await baton.call('residentMb')], '≤ 500');
      await mock.call('release');
      for (const stream of streams) assert.match(await stream, /At last/);
    }),

  async postgres() {
    for (const replicas of [1, 2]) {
      for (const [name, results] of Object.entries(await onPostgres(replicas, env)))
        record(`${name}, PostgreSQL, ${replicas} replica(s)`, results);
    }
  },
};

for (const name of flags.only?.split(',') ?? Object.keys(PARTS)) {
  console.error(`Measuring ${name}`);
  await PARTS[name]();
}
await mock.stop();
console.log(
  `${cpus().length} × ${cpus()[0].model}, Node ${process.version}${flags.quick ? '. A quick run: its figures mean nothing.' : ''}`,
);
console.table(figures);
console.log('Ratios are of CPU for a turn, at 1 / 32 clients.');
console.table(targets);
