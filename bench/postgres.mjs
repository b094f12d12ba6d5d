import { readdirSync, readFileSync } from 'node:fs';
import pg from 'pg';
import { startPostgres } from '../test/support/postgres.mjs';
import { measure, start } from './harness.mjs';
import { echo, flowTurns, routineTurns } from './turns.mjs';

/** Of the server and all its processes, living and ended. Only Linux tells. */
function serverCpuMs(backend) {
  if (process.platform !== 'linux') return NaN;
  const stat = (pid) => {
    try {
      return readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1).split(' ').map(Number);
    } catch {
      return [];
    }
  };
  const server = stat(backend)[1];
  const all = [
    stat(server),
    ...readdirSync('/proc')
      .map(stat)
      .filter(([, parent]) => parent === server),
  ];
  return all.flatMap((fields) => fields.slice(11, 15)).reduce((sum, ticks) => sum + ticks * 10, 0);
}

/** Requests go to the replicas in turn. */
export async function onPostgres(count, env) {
  const server = await startPostgres('shared_preload_libraries=pg_stat_statements');
  const client = new pg.Client(server.url);
  await client.connect();
  await client.query('create extension pg_stat_statements');
  const one = async (sql) => Number(Object.values((await client.query(sql)).rows[0])[0]);
  const replicas = await Promise.all(
    Array.from({ length: count }, () => start('../dist/main.js', { ...env, BATON_DATABASE_URL: server.url })),
  );
  let next = 0;
  const any = { post: (...request) => replicas[next++ % count].post(...request) };
  const meters = {
    cpu: async () =>
      (await Promise.all(replicas.map((replica) => replica.call('cpuMs')))).reduce((a, b) => a + b),
    'database CPU ms': async () => serverCpuMs(await one('select pg_backend_pid()')),
    statements: () => one('select sum(calls) from pg_stat_statements'),
  };
  const routine = await measure({ prepare: routineTurns(any, 0), turns: 200, meters });
  const flow = await measure({ prepare: flowTurns(any, echo()), turns: 400, meters });
  await Promise.all([client.end(), ...replicas.map((replica) => replica.stop())]);
  await server.close();
  return { routine, flow };
}
