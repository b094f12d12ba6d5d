// Baton's turns, as a client makes them. Each function gives a `prepare` for `measure`, and checks every answer.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { answerAfter, historyOf, inParallel, QUESTION } from './work.mjs';

export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

/** With a history, the conversation is opened as another Baton would hand it over. */
async function atTriage(baton, length) {
  if (length === 0) return (await baton.post('/v1/conversations', { agent: 'triage' })).id;
  const { id, after } = await baton.post('/v1/handoffs', { agent: 'triage', messages: historyOf(length) });
  await baton.post(`/v1/handoffs/${id}/turns`, { type: 'start', after });
  return id;
}

export const routineTurns = (baton, length) => async (count) => {
  const turns = [];
  const turnOf = (id) => async () => {
    const { agent, events } = await baton.post(`/v1/conversations/${id}/messages`, { text: QUESTION });
    assert.deepEqual([agent, events.at(-1).text], ['billing', answerAfter(length)]);
  };
  await inParallel(
    times(count, () => async () => turns.push(turnOf(await atTriage(baton, length)))),
    8,
  );
  return (clients) => inParallel(turns, clients);
};

/** Polls at once, and then at growing intervals. */
async function exchange(baton, key, session_id, event, event_input) {
  let answer = await baton.post(`/v1/ai/${key}/event`, { session_id, event, event_input });
  for (let polls = 0; answer.next_actions[0] === 'poll'; polls++) {
    if (polls > 0) await sleep(Math.min(2 ** polls, 50));
    answer = await baton.post(`/v1/ai/${key}/event`, { session_id, event: 'poll', event_input: '' });
  }
  return answer.response;
}

export const newSession = async (baton) => (await baton.post('/v1/ai/echo/start_session', {})).session_id;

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
