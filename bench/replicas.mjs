// Replicas of Baton on one database.
import { serverCpuMs, statements, TRACK_STATEMENTS, withDatabase } from './postgres.mjs';
import { cpuOf, withBaton } from './processes.mjs';
import { countRoundTrips } from './round-trips.mjs';

/**
 * Requests go to the replicas in turn, as from a balancer that knows no conversations. Openings go two at a time:
 * with the same rhythm as their messages, every message would land where its conversation was opened.
 */
function inTurn(replicas) {
  let [openings, others] = [0, 0];
  const next = (path) => (path === '/v1/conversations' ? Math.floor(openings++ / 2) : others++);
  return { ask: (path, ...more) => replicas[next(path) % replicas.length].ask(path, ...more) };
}

function withMany(count, url, use, started = []) {
  if (started.length === count) return use(started);
  return withBaton((replica) => withMany(count, url, use, [...started, replica]), {
    BATON_DATABASE_URL: url,
  });
}

/** `use` gets what takes requests, and the meters of CPU. */
const withReplicas = (count, use) =>
  withDatabase([], (url) =>
    withMany(count, url, (replicas) =>
      use(inTurn(replicas), { ...cpuOf(...replicas), 'database CPU ms': serverCpuMs }),
    ),
  );

/** As `withReplicas`, with meters of what the database is asked. Counting costs CPU, so it is never on while that is measured. */
export const withCountedReplicas = (count, use) =>
  withDatabase([TRACK_STATEMENTS], async (url) => {
    const relay = await countRoundTrips(url);
    const meters = {
      'round trips': relay.count,
      'top-level statements': () => statements('toplevel'),
      'statements, nested too': () => statements('true'),
    };
    return withMany(count, relay.url, (replicas) => use(inTurn(replicas), meters)).finally(relay.close);
  });

/** `use` gets a function that gives some work's sides for `compare`: on SQLite, on one replica and on two. */
export const withEachStore = (use) =>
  withBaton((baton) =>
    withReplicas(1, (one, oneMeters) =>
      withReplicas(2, (two, twoMeters) =>
        use((turnsOf) => [
          { where: 'SQLite', prepare: turnsOf(baton), meters: cpuOf(baton) },
          { where: 'PostgreSQL, 1 replica', prepare: turnsOf(one), meters: oneMeters },
          { where: 'PostgreSQL, 2 replicas', prepare: turnsOf(two), meters: twoMeters, replicas: 2 },
        ]),
      ),
    ),
  );
