// Whether a turn costs more in a long conversation or a full store, and whether memory grows.
import { sized } from '../flags.mjs';
import { COLD, compare } from '../measure.mjs';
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

const side = (baton, sessions) => ({ prepare: flowTurns(baton, echo(), sessions), meters: cpuOf(baton) });

async function grow(baton, fresh) {
  async function besideNew(name, grown) {
    const [before, after] = await compare([side(fresh), grown], { ...COLD, clients: [1] });
    target(`${name} / new`, ratios(record(name, after), before), '≤ 1.2');
  }
  const long = [await newSession(baton)];
  const lengthen = await flowTurns(baton, echo(), long)(sized(10_000));
  await lengthen(1);
  await besideNew('flow after 10,000 turns', side(baton, long));

  const [early, late] = [await memoryAfter(baton, 10_000), await memoryAfter(baton, 100_000)];
  target(
    'heap / resident memory: after 100,000 turns / before',
    [late[0] / early[0], late[1] / early[1]],
    '≤ 1.2',
  );
  await besideNew('flow with 100,000 conversations', side(baton));
}

export const growth = () => withBaton((baton) => withBaton((fresh) => grow(baton, fresh)));
