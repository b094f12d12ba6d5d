import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { join, resolve } from 'node:path';
import { Client } from 'pg';
import { startBaton } from '../../src/testing';
import { client } from './client';
import { defer, folder, ROOT, until } from './scratch';
import { freePort } from './servers';

export async function query(url, sql) {
  const client = new Client(url);
  await client.connect();
  return client.query(sql).finally(() => client.end());
}

/** Of the store that this run of the suite is for. */
export async function freshDatabase() {
  if (globalThis.STORE === 'sqlite') return `sqlite:${join(folder(), 'baton.db')}`;
  const [server, name] = [process.env.TEST_POSTGRES_URL, `t${randomUUID().replaceAll('-', '')}`];
  await query(server, `create database ${name}`);
  defer(() => query(server, `drop database ${name} with (force)`));
  return server.replace(/\w+$/, name);
}

/** Baton in this process, on the config folder `base` with `files` added. */
export async function service({ files = {}, base = undefined, ...options } = {}) {
  const baton = await startBaton({
    configDir: folder(files, base),
    databaseUrl: await freshDatabase(),
    ...options,
  });
  let closing;
  const close = () => (closing ??= baton.close());
  defer(close);
  return { ...client(baton.url), app: baton.app, close };
}

/** The message with which the start is refused. */
export function startupError(options) {
  return service(options).then(
    () => Promise.reject(new Error('It started')),
    (error) => error.message,
  );
}

/** Runs a built script with only the given environment. */
export function run(script, env, { args = [], cwd = ROOT, owned = false } = {}) {
  const child = spawn(process.execPath, [resolve(ROOT, script), ...args], {
    cwd,
    env: { PATH: process.env.PATH, ...env },
  });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
  const exited = once(child, 'close').then(([code]) => code);
  const kill = (signal = 'SIGKILL') => (child.kill(signal), exited);
  if (!owned) defer(kill);
  return { child, exited, kill, output: () => output };
}

/** Baton as a real process. `restart()` kills it and starts another on the same port and store. */
export async function serviceProcess(given = {}, { script = 'dist/main.js', ...options } = {}) {
  const env = { PORT: await freePort(), BATON_DATABASE_URL: await freshDatabase(), ...given };
  const url = `http://127.0.0.1:${env.PORT}`;
  let running;
  async function start() {
    running = run(script, env, { ...options, owned: true });
    await until(async () => {
      if (running.child.exitCode !== null) throw new Error(`It did not start: ${running.output()}`);
      return fetch(`${url}/health/ready`).then(
        ({ ok }) => ok,
        () => false,
      );
    });
  }
  defer(() => running.kill());
  await start();
  return {
    ...client(url),
    env,
    start,
    kill: (signal?) => running.kill(signal),
    signal: (signal) => running.child.kill(signal),
    output: () => running.output(),
    restart: () => running.kill().then(start),
  };
}
