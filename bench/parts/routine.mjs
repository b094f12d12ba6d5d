// The routine turn on SQLite, beside the same turn in two other libraries.
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { flags } from '../flags.mjs';
import { COLD, compare } from '../measure.mjs';
import { cpuOf, withBaton, withProcess } from '../processes.mjs';
import { ratios, record, target } from '../report.mjs';
import { routineTurns } from '../turns.mjs';

const WORK = [
  { name: 'routine', length: 0, bounds: { agents: '≥ 1.5 / 3', langgraph: '≥ 7' } },
  { name: 'routine after 200 messages', length: 200, bounds: { agents: '≥ 8 / 12', langgraph: '≥ 7' } },
];

const withStorage = (child) => ({ ...cpuOf(child), 'KB stored': () => child.storedBytes() / 1000 });

function withPeers([PEER, ...others], use, sides = []) {
  if (!PEER) return use(sides);
  return withProcess('processes/peer.mjs', { PEER }, (peer) => {
    const turnsAfter = (length) => async (count) => {
      await peer.call('prepare', count, length);
      return (clients) => peer.call('run', clients);
    };
    const meters = PEER === 'agents' ? cpuOf(peer) : withStorage(peer);
    return withPeers(others, use, [...sides, { side: PEER, turnsAfter, meters }]);
  });
}

/** Every side gets the same warm-up, and does both kinds of work in one process. */
async function compareWith(baton, peers) {
  const all = [
    { side: 'Baton', turnsAfter: (length) => routineTurns(baton, length), meters: withStorage(baton) },
    ...peers,
  ];
  for (const { name, length, bounds } of WORK) {
    const sides = all.map(({ turnsAfter, meters }) => ({ prepare: turnsAfter(length), meters }));
    const results = await compare(sides, length === 0 ? COLD : {});
    const [ours, ...theirs] = all.map(({ side }, index) => record(`${name}: ${side}`, results[index]));
    target(`${name}: KB stored`, [ours[1]['KB stored']], '≤ 5');
    for (const [index, { side }] of peers.entries())
      target(`${name}: ${side} / Baton`, ratios(theirs[index], ours), bounds[side]);
  }
}

export function routine() {
  const peers = flags.quick || flags.profile ? [] : ['agents', 'langgraph'];
  const cwd = join(import.meta.dirname, '..');
  if (peers.length > 0 && !existsSync(join(cwd, 'node_modules')))
    execFileSync('npm', ['ci'], { cwd, stdio: 'inherit' });
  return withBaton((baton) => withPeers(peers, (sides) => compareWith(baton, sides)));
}
