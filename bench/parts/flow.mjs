// The flow turn on SQLite, beside the least that a durable turn can cost.
import assert from 'node:assert/strict';
import { COLD, compare, measure } from '../measure.mjs';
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

export const flow = () =>
  withProcess('processes/floor.cjs', {}, (floor) =>
    withBaton(async (baton) => {
      const sides = [
        { prepare: floorTurns(floor), meters: cpuOf(floor) },
        { prepare: flowTurns(baton, echo()), meters: cpuOf(baton) },
      ];
      const [least, ours] = await compare(sides, COLD);
      target('flow / the floor', ratios(record('flow', ours), record('the floor', least)), '≤ 3 / 2');
      record('flow, A to B to A', await measure(flowTurns(baton, thereAndBack), cpuOf(baton)));
    }),
  );
