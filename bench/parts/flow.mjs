// The flow turn on SQLite, beside the least that a durable turn can cost.
import assert from 'node:assert/strict';
import { COLD, measure } from '../measure.mjs';
import { cpuOf, withBaton, withProcess } from '../processes.mjs';
import { ratios, record, target } from '../report.mjs';
import { echo, flowTurns, thereAndBack } from '../turns.mjs';
import { inParallel, times } from '../work.mjs';

function floorTurns(floor) {
  const event = { session_id: 'a', event: 'user_input', event_input: 'Hello there' };
  const turn = async () => assert.equal((await floor.ask('/event', event)).response, event.event_input);
  return (count) => (clients) =>
    inParallel(
      times(count, () => turn),
      clients,
    );
}

export async function flow() {
  const least = await withProcess('processes/floor.cjs', {}, (floor) =>
    measure(floorTurns(floor), cpuOf(floor), COLD),
  );
  record('the floor', least);
  await withBaton(async (baton) => {
    const ours = record('flow', await measure(flowTurns(baton, echo()), cpuOf(baton), COLD));
    target('flow / the floor', ratios(ours, least), '≤ 3 / 2');
    record('flow, A to B to A', await measure(flowTurns(baton, thereAndBack), cpuOf(baton)));
  });
}
