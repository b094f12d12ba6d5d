// Whether ten times the input costs more than ten times as much.
import { measure } from '../measure.mjs';
import { cpuOf, withBaton } from '../processes.mjs';
import { ratios, record, target } from '../report.mjs';
import { echo, flowTurns, mapOver } from '../turns.mjs';

export const size = () =>
  withBaton(async (baton) => {
    const cost = async (name, turn) =>
      record(name, await measure(flowTurns(baton, turn), cpuOf(baton), { clients: [1] }));
    const small = await cost('100 KB message', echo('x'.repeat(104_800)));
    const large = await cost('1 MiB message', echo('x'.repeat(1_048_000)));
    target('1 MiB message / a tenth of it', ratios(large, small), '≤ 10');
    const few = await cost('100-item map', mapOver(100));
    const many = await cost('1,000-item map', mapOver(1000));
    target('1,000-item map / 100-item map', ratios(many, few), '≤ 10');
  });
