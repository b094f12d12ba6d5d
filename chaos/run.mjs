// npm run chaos -- [--conversations 2000] [--seed 1] [--store postgres|sqlite]
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { startPostgres } from '../test/support/postgres.mjs';
import { audit } from './audit.mjs';
import { startBackends, startReplica } from './world.mjs';

const text = (fallback) => ({ type: 'string', default: fallback });
const { values } = parseArgs({
  options: { conversations: text('2000'), seed: text('1'), store: { type: 'string' } },
});
const CLIENTS = 32;
const PATIENCE_MS = 90_000;
/** Longer than a job's lock, so that another replica takes over from one that then wakes. */
const PAUSE_MS = 7000;

function seeded(seed) {
  return () => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) / 2 ** 32;
}

/** As a careful client does: the same key again, on any replica, until the turn's outcome is known. */
async function ask(replicas, figures, path, body, key) {
  const headers = { 'content-type': 'application/json', 'idempotency-key': key };
  for (
    const deadline = Date.now() + PATIENCE_MS;
    Date.now() < deadline;
    figures.retries++, await sleep(100)
  ) {
    const { url } = replicas[figures.requests++ % replicas.length];
    const options = {
      signal: AbortSignal.timeout(3000),
      ...(body && { method: 'POST', headers, body: JSON.stringify(body) }),
    };
    const answer = await fetch(`${url}/v1/conversations${path}`, options)
      .then(async (response) => ({ status: response.status, body: await response.json() }))
      .catch(() => undefined);
    if (answer?.status <= 201) return answer.body;
    if (answer && ![202, 503].includes(answer.status)) throw new Error(`${path}: ${JSON.stringify(answer)}`);
  }
  throw new Error(`${path} is stuck`);
}

async function converse(call, order) {
  const { id } = await call('', { agent: 'front' }, `${order}`);
  const said = [];
  const say = (text) => call(`/${id}/messages`, { text }, `${order} ${said.push(text)}`);
  await say(`help ${order}`);
  if ((await say(`pay ${order}`)).agent === 'billing') await say('leave');
  return { id, order, said };
}

async function run(store) {
  const random = seeded(Number(values.seed));
  const scratch = mkdtempSync(join(tmpdir(), 'baton-chaos-'));
  const postgres = store === 'postgres' ? await startPostgres() : undefined;
  const backends = await startBackends(seeded(random() * 2 ** 32));
  const env = {
    OPENAI_BASE_URL: backends.url,
    BATON_DATABASE_URL: postgres?.url ?? `sqlite:${join(scratch, 'baton.db')}`,
  };
  const replicas = await Promise.all((postgres ? [env, env] : [env]).map(startReplica));
  const figures = {
    store,
    conversations: 0,
    requests: 0,
    retries: 0,
    kills: 0,
    pauses: 0,
    database_restarts: 0,
    interrupted: 0,
    faults: 0,
  };
  const call = (...request) => ask(replicas, figures, ...request);
  const started = Date.now();
  let over = false;

  async function makeTrouble() {
    const anyReplica = () => replicas[Math.floor(random() * replicas.length)];
    const troubles = Object.entries({
      kills: () => anyReplica().restart(),
      pauses: () => anyReplica().pause(PAUSE_MS),
      ...(postgres && { database_restarts: postgres.restart }),
    });
    for (let round = 0; await sleep(1000 + random() * 2000, true), !over; round++) {
      const [name, cause] = troubles[round % troubles.length];
      figures[name]++;
      await cause();
    }
  }

  const trouble = makeTrouble();
  try {
    const done = [];
    const client = async () => {
      while (figures.conversations < Number(values.conversations))
        done.push(await converse(call, String(figures.conversations++)));
    };
    await Promise.all(Array.from({ length: CLIENTS }, client)).finally(() => ((over = true), trouble));
    const { requests, retries } = figures;

    for (const { id, order, said } of done) {
      const [state, { events }] = await Promise.all([call(`/${id}`), call(`/${id}/events`)]);
      const faults = audit({ said, state, events, payments: backends.payments.get(order) ?? 0 });
      if (faults.length > 0) console.error(faults, events);
      figures.faults += faults.length;
      figures.interrupted += events.filter(({ code }) => code === 'interrupted').length;
    }
    let stored = 0;
    for (let page = { next: '' }; page.next !== null; stored += page.conversations.length)
      page = await call(`?limit=200${page.next && `&after=${page.next}`}`);
    figures.faults +=
      Math.abs(stored - done.length) + replicas.reduce((sum, { crashes }) => sum + crashes, 0);
    return { ...figures, requests, retries, seconds: Math.round((Date.now() - started) / 1000) };
  } finally {
    await Promise.all(replicas.map((replica) => replica.kill()));
    backends.close();
    await postgres?.close();
    rmSync(scratch, { recursive: true });
  }
}

const results = [];
for (const store of values.store ? [values.store] : ['postgres', 'sqlite']) results.push(await run(store));
console.table(results);
process.exitCode = results.some(({ faults }) => faults > 0) ? 1 : 0;
