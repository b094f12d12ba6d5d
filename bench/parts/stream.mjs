// A turn whose answer is streamed in 200 deltas, on both stores.
import { measure } from '../measure.mjs';
import { cpuOf, withBaton } from '../processes.mjs';
import { withReplicas } from '../replicas.mjs';
import { record } from '../report.mjs';
import { streamedTurns } from '../turns.mjs';

export async function stream() {
  record('200 deltas, SQLite', await withBaton((baton) => measure(streamedTurns(baton), cpuOf(baton))));
  for (const replicas of [1, 2]) {
    const results = await withReplicas(replicas, (any, meters) =>
      measure(streamedTurns(any), meters, { replicas }),
    );
    record(`200 deltas, PostgreSQL, ${replicas} replica(s)`, results);
  }
}
