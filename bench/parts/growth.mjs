// Whether a turn costs more in a long conversation or a full store, and whether memory grows.
import { sized } from '../flags.mjs';
import { COLD, measure } from '../measure.mjs';
import { cpuOf, withBaton } from '../processes.mjs';
import { ratios, record, target } from '../report.mjs';
import { echo, flowTurns, newSession } from '../turns.mjs';
import { inParallel, times } from '../work.mjs';

async function memoryAfter(baton, conversations) {
  const converse = async () => echo()(baton, await newSession(baton));
  await inParallel(
    times(sized(conversations), () => converse),
    32,
  );
  return [await baton.call('heapMb'), await baton.call('residentMb')];
}

export const growth = () =>
  withBaton(async (baton) => {
    const cost = async (name, sessions, options) =>
      record(
        name,
        await measure(flowTurns(baton, echo(), sessions), cpuOf(baton), {
          clients: [1],
          seconds: 2,
          ...options,
        }),
      );
    const fresh = await cost('flow, new store', undefined, COLD);

    const long = [await newSession(baton)];
    const lengthen = await flowTurns(baton, echo(), long)(sized(10_000));
    await lengthen(1);
    target(
      'flow after 10,000 turns / new',
      ratios(await cost('flow after 10,000 turns', long), fresh),
      '≤ 1.2',
    );

    const [early, late] = [await memoryAfter(baton, 10_000), await memoryAfter(baton, 100_000)];
    target(
      'heap / resident memory: after 100,000 turns / before',
      [late[0] / early[0], late[1] / early[1]],
      '≤ 1.2',
    );
    const full = await cost('flow with 100,000 conversations');
    target('flow with 100,000 conversations / new', ratios(full, fresh), '≤ 1.2');
  });
