// The routine turn on SQLite, beside the same turn in two other libraries.
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { flags } from '../flags.mjs';
import { COLD, measure } from '../measure.mjs';
import { cpuOf, withBaton, withProcess } from '../processes.mjs';
import { ratios, record, target } from '../report.mjs';
import { routineTurns } from '../turns.mjs';

const WORK = [
  { name: 'routine', length: 0, bounds: { agents: '≥ 1.5 / 3', langgraph: '≥ 7' } },
  { name: 'routine after 200 messages', length: 200, bounds: { agents: '≥ 8 / 12', langgraph: '≥ 7' } },
];

const withStorage = (child) => ({ ...cpuOf(child), 'KB stored': () => child.storedBytes() / 1000 });

/** Every side gets the same warm-up, and does both kinds of work in one process. */
async function measureSide(side, turnsAfter, meters) {
  const results = {};
  for (const { name, length } of WORK) {
    const options = length === 0 ? { ...COLD, seconds: 1.5 } : {};
    results[name] = record(`${name}: ${side}`, await measure(turnsAfter(length), meters, options));
  }
  return results;
}

const measurePeer = (PEER) =>
  withProcess('processes/peer.mjs', { PEER }, (peer) => {
    const turnsAfter = (length) => async (count) => {
      await peer.call('prepare', count, length);
      return (clients) => peer.call('run', clients);
    };
    return measureSide(PEER, turnsAfter, PEER === 'agents' ? cpuOf(peer) : withStorage(peer));
  });

export async function routine() {
  const ours = await withBaton((baton) =>
    measureSide('Baton', (length) => routineTurns(baton, length), withStorage(baton)),
  );
  for (const { name } of WORK) target(`${name}: KB stored`, [ours[name][1]['KB stored']], '≤ 5');
  if (flags.quick || flags.profile) return;

  const cwd = join(import.meta.dirname, '..');
  if (!existsSync(join(cwd, 'node_modules'))) execFileSync('npm', ['ci'], { cwd, stdio: 'inherit' });
  for (const peer of ['agents', 'langgraph']) {
    const theirs = await measurePeer(peer);
    for (const { name, bounds } of WORK)
      target(`${name}: ${peer} / Baton`, ratios(theirs[name], ours[name]), bounds[peer]);
  }
}
