// Whether ten times the input costs more than ten times as much.
import { compare } from '../measure.mjs';
import { cpuOf, withBaton } from '../processes.mjs';
import { ratios, record, target } from '../report.mjs';
import { echo, flowTurns, mapOver } from '../turns.mjs';

export const size = () =>
  withBaton(async (baton) => {
    async function tenfold(smaller, larger) {
      const sides = [smaller, larger].map(([, turn]) => ({
        prepare: flowTurns(baton, turn),
        meters: cpuOf(baton),
      }));
      const [small, large] = await compare(sides, { clients: [1] });
      target(
        `${larger[0]} / a tenth of it`,
        ratios(record(larger[0], large), record(smaller[0], small)),
        '≤ 10',
      );
    }
    await tenfold(
      ['100 KB message', echo('x'.repeat(104_800))],
      ['1 MiB message', echo('x'.repeat(1_048_000))],
    );
    await tenfold(['100-item map', mapOver(100)], ['1,000-item map', mapOver(1000)]);
  });
