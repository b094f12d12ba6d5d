// One PostgreSQL server for all parts, started when the first needs it.
import { readdirSync, readFileSync } from 'node:fs';
import pg from 'pg';
import { startPostgres } from '../test/support/postgres.mjs';

const TICK_MS = 10;

export const TRACK_STATEMENTS = "pg_stat_statements.track = 'all'";

let running, admin;
let databases = 0;

async function start() {
  running = await startPostgres(
    'shared_preload_libraries=pg_stat_statements',
    'pg_stat_statements.track=none',
  );
  admin = new pg.Client(running.url);
  await admin.connect();
  await admin.query('create extension pg_stat_statements');
}

export async function stopPostgres() {
  await admin?.end();
  await running?.close();
}

/** `use` gets the address of an empty database with those settings. */
export async function withDatabase(settings, use) {
  if (!running) await start();
  const name = `bench_${databases++}`;
  await admin.query(`create database ${name}`);
  for (const setting of settings) await admin.query(`alter database ${name} set ${setting}`);
  return use(new URL(name, running.url).href).finally(() =>
    admin.query(`drop database ${name} with (force)`),
  );
}

/** How many have run where they are tracked. */
export const statements = async (where) =>
  Number((await admin.query(`select sum(calls) from pg_stat_statements where ${where}`)).rows[0].sum);

function numbersIn(pid, file) {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'utf8').split(') ').at(-1).split(' ').map(Number);
  } catch {
    return [];
  }
}

/** Of the server and all its processes, living and ended. Only Linux tells. */
export function serverCpuMs() {
  if (process.platform !== 'linux') return NaN;
  const server = Number.parseInt(readFileSync(`${running.databaseDir}/postmaster.pid`, 'utf8'));
  const living = [server, ...readdirSync('/proc').filter((pid) => numbersIn(pid, 'stat')[1] === server)];
  const msOf = (pid) => {
    const [user = 0, system = 0, endedUser = 0, endedSystem = 0] = numbersIn(pid, 'stat').slice(11);
    // The scheduler counts nanoseconds, where the kernel has that turned on.
    const own = numbersIn(pid, 'schedstat')[0] / 1e6 || (user + system) * TICK_MS;
    return own + (endedUser + endedSystem) * TICK_MS;
  };
  return living.reduce((sum, pid) => sum + msOf(pid), 0);
}
