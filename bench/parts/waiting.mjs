// The start, and memory at rest and while turns wait on a model.
import assert from 'node:assert/strict';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { sized } from '../flags.mjs';
import { mock, withBaton } from '../processes.mjs';
import { target } from '../report.mjs';
import { AS_STREAM, newConversation } from '../turns.mjs';
import { inParallel, times } from '../work.mjs';

export const waiting = () =>
  withBaton(async (baton) => {
    target('ready, in s', [baton.readyMs / 1000], '≤ 2');
    await sleep(sized(15_000));
    target('idle, in MB', [await baton.call('residentMb')], '≤ 150');

    const streams = [];
    async function begin() {
      const id = await newConversation(baton, 'patient');
      streams.push(text(await baton.send(`/v1/conversations/${id}/messages`, { text: 'Hello' }, AS_STREAM)));
    }
    await inParallel(
      times(sized(5000), () => begin),
      32,
    );
    while ((await mock.call('held')) < streams.length) await sleep(100);
    await sleep(sized(5000));
    target('5,000 waiting turns with streams, in MB', [await baton.call('residentMb')], '≤ 500');
    await mock.call('release');
    for (const stream of streams) assert.match(await stream, /At last/);
  });
