// The processes that are measured, and the mock model that they all call.
import Sqlite from 'libsql';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, openSync, rmSync } from 'node:fs';
import { Agent, request } from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { freePort } from '../test/support/postgres.mjs';
import { flags } from './flags.mjs';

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
async function start(script, env = {}) {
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

  /** A POST if it has a body. */
  const send = (path, body, headers) =>
    new Promise((resolve, reject) => {
      const options = {
        host: '127.0.0.1',
        port,
        path,
        agent,
        method: body ? 'POST' : 'GET',
        headers: { 'content-type': 'application/json', ...headers },
      };
      request(options, resolve)
        .on('error', reject)
        .end(body && JSON.stringify(body));
    });

  async function ask(path, body, headers) {
    const response = await send(path, body, headers);
    const answer = await text(response);
    if (response.statusCode > 201) throw new Error(`${path}: ${response.statusCode} ${answer}`);
    return answer.startsWith('{') ? JSON.parse(answer) : answer;
  }

  return {
    url: `http://127.0.0.1:${port}`,
    readyMs: performance.now() - began,
    send,
    ask,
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

export const mock = await start('processes/mock.mjs');

export async function withProcess(script, env, use) {
  const child = await start(script, { MOCK_URL: mock.url, ...env });
  return use(child).finally(child.stop);
}

export const withBaton = (use, env) => withProcess('../dist/main.js', env, use);

/** The near one's agents all live at the far one. */
export const withNearAndFar = (use) =>
  withBaton((far) =>
    withBaton((near) => use(near, far), {
      BATON_CONFIG_DIR: join(import.meta.dirname, 'near-config'),
      FAR_URL: far.url,
    }),
  );

/** As a meter for `measure`. */
export const cpuOf = (...children) => ({
  cpu: async () => (await Promise.all(children.map((child) => child.call('cpuMs')))).reduce((a, b) => a + b),
});
