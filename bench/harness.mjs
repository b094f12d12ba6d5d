import Sqlite from 'libsql';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, openSync, rmSync } from 'node:fs';
import { Agent, request } from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { freePort } from '../test/support/postgres.mjs';

export const { values: flags } = parseArgs({
  options: { quick: { type: 'boolean' }, only: { type: 'string' }, profile: { type: 'string' } },
});

/** A quick run only shows that everything still works. */
export const sized = (count) => (flags.quick ? Math.max(2, Math.round(count / 200)) : count);

// On the checkout's disk: the system's folder for temporary files may be in memory.
const data = join(import.meta.dirname, '..', 'data');
mkdirSync(data, { recursive: true });
const scratch = mkdtempSync(join(data, 'bench-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));

const agent = new Agent({ keepAlive: true, timeout: 4000 });
const NO_TELEMETRY = {
  OPENAI_AGENTS_DISABLE_TRACING: '1',
  LANGSMITH_TRACING: 'false',
  LANGCHAIN_TRACING_V2: 'false',
  DO_NOT_TRACK: '1',
};

function isListening(port) {
  return new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1', () => (socket.destroy(), resolve(true))).on('error', () =>
      resolve(false),
    );
  });
}

/** A measured process. It sees only `env`, and what it prints goes to a file. */
export async function start(script, env = {}) {
  const port = await freePort();
  const file = join(scratch, `${crypto.randomUUID()}.db`);
  const profiling =
    flags.profile && script.includes('dist') ? ['--cpu-prof', `--cpu-prof-dir=${flags.profile}`] : [];
  const began = performance.now();
  const child = fork(join(import.meta.dirname, script), {
    env: {
      ...NO_TELEMETRY,
      PORT: port,
      FILE: file,
      BATON_DATABASE_URL: `sqlite:${file}`,
      BATON_CONFIG_DIR: join(import.meta.dirname, 'config'),
      ...env,
    },
    execArgv: ['--expose-gc', '--import', import.meta.resolve('./processes/probe.mjs'), ...profiling],
    stdio: ['ignore', openSync(`${file}.log`, 'w'), 'inherit', 'ipc'],
  });
  const died = () => Promise.reject(new Error(`${script} has died`));
  child.on('exit', died);
  while (!(await isListening(port))) await sleep(10);

  const send = (path, body, headers) =>
    new Promise((resolve, reject) => {
      const options = {
        host: '127.0.0.1',
        port,
        path,
        agent,
        method: 'POST',
        headers: { 'content-type': 'application/json', ...headers },
      };
      request(options, resolve).on('error', reject).end(JSON.stringify(body));
    });

  return {
    url: `http://127.0.0.1:${port}`,
    readyMs: performance.now() - began,
    send,
    async post(path, body) {
      const response = await send(path, body);
      const answer = await text(response);
      if (response.statusCode > 201) throw new Error(`${path}: ${response.statusCode} ${answer}`);
      return answer.startsWith('{') ? JSON.parse(answer) : answer;
    },
    call: async (...message) => (child.send(message), (await once(child, 'message'))[0].result),
    storedBytes() {
      const database = new Sqlite(file);
      const [{ bytes }] = database
        .prepare('select page_count * page_size as bytes from pragma_page_count, pragma_page_size')
        .all();
      database.close();
      return bytes;
    },
    stop: () => (child.off('exit', died).disconnect(), once(child, 'exit')),
  };
}

const sorted = (values) => values.toSorted((a, b) => a - b);
const WARM_UP = { ms: 8000, turns: 5000 };

/**
 * The median of three batches, at each number of clients. `prepare` readies a batch, unmeasured, and gives the
 * function that runs it. `meters` are counters, of which the growth for each turn is reported.
 */
export async function measure({ prepare, turns, meters, clients: counts = [1, 32] }) {
  const read = async () => {
    const values = {};
    for (const [name, meter] of Object.entries(meters)) values[name] = await meter();
    return values;
  };

  async function batch(clients) {
    const run = await prepare(sized(turns));
    const [before, began] = [await read(), performance.now()];
    const times = sorted(await run(clients));
    const [ms, after] = [performance.now() - began, await read()];
    const perTurn = Object.keys(meters).map((name) => [name, (after[name] - before[name]) / times.length]);
    const at = (share) => times[Math.floor(times.length * share)];
    return {
      ms,
      perSecond: (times.length / ms) * 1000,
      p50: at(0.5),
      p99: at(0.99),
      ...Object.fromEntries(perTurn),
    };
  }

  for (let ms = 0, done = 0; !flags.quick && ms < WARM_UP.ms && done < WARM_UP.turns; done += turns)
    ms += (await batch(counts.at(-1))).ms;
  const results = {};
  for (const clients of counts) {
    const three = [await batch(clients), await batch(clients), await batch(clients)];
    results[clients] = Object.fromEntries(
      Object.keys(three[0]).map((name) => [name, sorted(three.map((one) => one[name]))[1]]),
    );
  }
  return results;
}
