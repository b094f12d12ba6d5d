// Baton's turns, as a client makes them. Each function gives a `prepare` for `measure`, and checks every answer.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { answerAfter, DELTAS, historyOf, inParallel, QUESTION, times } from './work.mjs';

/** Each turn is the first of its conversation. `open` is not timed, and gives what `turn` needs. */
export const firstTurns = (open, turn) => async (count) => {
  const opened = [];
  await inParallel(
    times(count, (index) => async () => (opened[index] = await open())),
    8,
  );
  const turns = opened.map((one) => () => turn(one));
  return (clients) => inParallel(turns, clients);
};

export const newConversation = async (baton, agent) => (await baton.ask('/v1/conversations', { agent })).id;

/** With a history, the conversation is opened as another Baton would hand it over. */
async function atTriage(baton, length) {
  if (length === 0) return newConversation(baton, 'triage');
  const { id, after } = await baton.ask('/v1/handoffs', { agent: 'triage', messages: historyOf(length) });
  await baton.ask(`/v1/handoffs/${id}/turns`, { type: 'start', after });
  return id;
}

export const routineTurns = (baton, length = 0) =>
  firstTurns(
    () => atTriage(baton, length),
    async (id) => {
      const { agent, events } = await baton.ask(`/v1/conversations/${id}/messages`, { text: QUESTION });
      assert.deepEqual([agent, events.at(-1).text], ['billing', answerAfter(length)]);
    },
  );

export const AS_STREAM = { accept: 'text/event-stream' };

export const framesIn = (stream) =>
  stream
    .split('\n')
    .filter((line) => line.startsWith('data: '))
    .map((line) => JSON.parse(line.slice('data: '.length)));

export const streamedTurns = (baton) =>
  firstTurns(
    () => newConversation(baton, 'talker'),
    async (id) => {
      const frames = framesIn(
        await baton.ask(`/v1/conversations/${id}/messages`, { text: QUESTION }, AS_STREAM),
      );
      const deltas = frames.filter(({ type }) => type === 'delta').map(({ text }) => text);
      assert.equal(deltas.join(''), DELTAS.join(''));
      assert.equal(frames.findLast(({ type }) => type === 'message').text, DELTAS.join(''));
    },
  );

/** Polls at once, and then at growing intervals. */
async function exchange(baton, key, session_id, event, event_input) {
  let answer = await baton.ask(`/v1/ai/${key}/event`, { session_id, event, event_input });
  for (let polls = 0; answer.next_actions[0] === 'poll'; polls++) {
    if (polls > 0) await sleep(Math.min(2 ** polls, 50));
    answer = await baton.ask(`/v1/ai/${key}/event`, { session_id, event: 'poll', event_input: '' });
  }
  return answer.response;
}

export const newSession = async (baton) => (await baton.ask('/v1/ai/echo/start_session', {})).session_id;

export const echo =
  (text = 'Hello there') =>
  async (baton, session) =>
    assert.equal(await exchange(baton, 'echo', session, 'user_input', text), text);

export const mapOver = (items) => async (baton, session) =>
  assert.equal(JSON.parse(await exchange(baton, 'echo', session, 'map', `${items}`)).length, items);

export async function thereAndBack(baton, session) {
  const named = (block) => JSON.parse(block.replace('#TRANSFER#', '')).new_session_details;
  const { session_id } = named(await exchange(baton, 'echo', session, 'away', ''));
  assert.equal(named(await exchange(baton, 'other', session_id, 'user_input', 'Done')).response, 'Done');
}

/** Each client has a session of its own: one of `given`, or one that is new for this batch. */
export const flowTurns = (baton, turn, given) => async (count) => {
  const sessions = given ?? (await Promise.all(times(32, () => newSession(baton))));
  return (clients) =>
    inParallel(
      times(count, () => (client) => turn(baton, sessions[client])),
      clients,
    );
};
