// What a turn costs on PostgreSQL, and what it asks of the database.
import { COLD, measure } from '../measure.mjs';
import { cpuOf, withBaton } from '../processes.mjs';
import { withCountedReplicas, withReplicas } from '../replicas.mjs';
import { ratios, record, recordCounts, target } from '../report.mjs';
import { echo, flowTurns, routineTurns } from '../turns.mjs';

/** Long enough that the database's CPU is many clock ticks, and its periodic work is in every batch. */
const LONG = { ...COLD, seconds: 2 };

const routineAndFlow = (count) =>
  withReplicas(count, async (any, meters) => {
    const where = `PostgreSQL, ${count} replica(s)`;
    const routine = await measure(routineTurns(any), meters, { ...LONG, replicas: count });
    record(`routine, ${where}`, routine);
    record(`flow, ${where}`, await measure(flowTurns(any, echo()), meters));
    return routine;
  });

export async function postgres() {
  const sqlite = await withBaton((baton) =>
    measure(routineTurns(baton), cpuOf(baton), { ...LONG, clients: [32] }),
  );
  record('routine, SQLite', sqlite);
  const [one, two] = [await routineAndFlow(1), await routineAndFlow(2)];
  target('routine: PostgreSQL with the database / SQLite, 32 clients', ratios(one, sqlite), '≤ 2');
  target('routine: two replicas / one, with the database', ratios(two, one), '≤ 1.25');
}

export async function trips() {
  for (const count of [1, 2]) {
    const counted = await withCountedReplicas(count, (any, meters) =>
      measure(routineTurns(any), meters, { warmUp: 1, seconds: 0.7 }),
    );
    recordCounts(`routine, PostgreSQL, ${count} replica(s)`, counted);
    const roundTrips = Object.values(counted).map((result) => result['round trips']);
    target(`routine: round trips, ${count} replica(s)`, roundTrips, '≤ 10');
  }
}
