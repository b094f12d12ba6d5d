// What a turn costs on each store, and what it asks of PostgreSQL.
import { COLD, compare, measure } from '../measure.mjs';
import { withCountedReplicas, withEachStore } from '../replicas.mjs';
import { ratios, record, recordCounts, target } from '../report.mjs';
import { echo, flowTurns, routineTurns, streamedTurns } from '../turns.mjs';

export const stores = () =>
  withEachStore(async (sidesOf) => {
    async function cost(work, turnsOf, options) {
      const sides = sidesOf(turnsOf);
      const results = await compare(sides, options);
      return sides.map(({ where }, index) => record(`${work}, ${where}`, results[index]));
    }
    const [sqlite, one, two] = await cost('routine', routineTurns, COLD);
    target('routine: PostgreSQL with the database / SQLite, 32 clients', ratios(one, sqlite).slice(1), '≤ 2');
    target('routine: two replicas / one, with the database', ratios(two, one), '≤ 1.25');
    await cost('flow', (baton) => flowTurns(baton, echo()));
    await cost('200 deltas', streamedTurns);
  });

export async function trips() {
  for (const count of [1, 2]) {
    const counted = await withCountedReplicas(count, (any, meters) =>
      measure(routineTurns(any), meters, { warmUp: 1, seconds: 0.5 }),
    );
    recordCounts(`routine, PostgreSQL, ${count} replica(s)`, counted);
    const roundTrips = Object.values(counted).map((result) => result['round trips']);
    target(`routine: round trips, ${count} replica(s)`, roundTrips, '≤ 10');
  }
}
