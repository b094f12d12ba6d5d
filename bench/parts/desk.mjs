// Conversations that wait at the desk of a far Baton: what they cost while nothing happens, and how fast a reply comes.
import assert from 'node:assert/strict';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { sized } from '../flags.mjs';
import { quantile } from '../measure.mjs';
import { withNearAndFar } from '../processes.mjs';
import { target } from '../report.mjs';
import { AS_STREAM, framesIn } from '../turns.mjs';
import { inParallel, times } from '../work.mjs';

const REPLIES = 20;

/** Each has its own id as its last message, by which its ticket is known. */
async function waitAtDesk(near) {
  const { id } = await near.ask('/v1/conversations', { agent: 'desk' });
  const { status, events } = await near.ask(`/v1/conversations/${id}/messages`, { text: id });
  assert.deepEqual([status, events.filter(({ type }) => type === 'error')], ['idle', []]);
}

async function percentOfCore(children, ms) {
  const read = () => Promise.all(children.map((child) => child.call('cpuMs')));
  const [before, began] = [await read(), performance.now()];
  await sleep(ms);
  return (await read()).map((cpu, index) => ((cpu - before[index]) / (performance.now() - began)) * 100);
}

async function replyMs(near, far, { id, last_message }, pauseMs) {
  const stream = await near.send(`/v1/conversations/${last_message.text}/events`, undefined, AS_STREAM);
  const text = `A reply for ${id}`;
  const heard = (async () => {
    for await (const line of createInterface(stream))
      if (framesIn(line)[0]?.text === text) return performance.now();
    assert.fail('The reply did not arrive');
  })();
  await far.ask(`/v1/desk/${id}/claim`, {});
  await sleep(pauseMs);
  const began = performance.now();
  await far.ask(`/v1/desk/${id}/messages`, { text });
  return (await heard.finally(() => stream.on('error', () => undefined).destroy())) - began;
}

export const desk = () =>
  withNearAndFar(async (near, far) => {
    const count = sized(1000);
    await inParallel(
      times(count, () => () => waitAtDesk(near)),
      8,
    );
    assert.equal((await far.ask('/v1/desk/queues')).queues[0].waiting, count);
    await sleep(sized(5000));
    const [here, there] = await percentOfCore([near, far], sized(30_000));
    target('1,000 idle at a far desk: % of a core, near / far', [here, there]);
    target('1,000 idle at a far desk: % of a core, together', [here + there], '≤ 2');

    const { conversations: tickets } = await far.ask(`/v1/desk?limit=${REPLIES}`);
    const delays = [];
    // The pauses differ, so that the replies do not keep step with a timer of Baton's.
    for (const [index, ticket] of tickets.entries())
      delays.push(await replyMs(near, far, ticket, sized(100 + index * 25)));
    target("an operator's reply arrives, in ms: median / slowest", [
      quantile(delays, 0.5),
      Math.max(...delays),
    ]);
  });
