// The routine turn through each protocol. The first three open their conversation in the request that is timed.
import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { COLD, measure } from '../measure.mjs';
import { cpuOf, withNearAndFar } from '../processes.mjs';
import { record } from '../report.mjs';
import { AS_STREAM, firstTurns, framesIn, newConversation } from '../turns.mjs';
import { answerAfter, QUESTION } from '../work.mjs';

/** Each asks in a new chat of that name, and gives the answer. */
const CLIENTS = {
  async A2A(baton, chat) {
    const message = { messageId: chat, contextId: chat, role: 'ROLE_USER', parts: [{ text: QUESTION }] };
    const request = { jsonrpc: '2.0', id: 1, method: 'SendMessage', params: { message } };
    const { task } = (await baton.ask('/a2a/triage', request, { 'a2a-version': '1.0' })).result;
    assert.equal(task.status.state, 'TASK_STATE_COMPLETED');
    return task.artifacts.at(-1).parts[0].text;
  },

  async 'AG-UI'(baton, chat) {
    const run = { threadId: chat, runId: chat, messages: [{ id: chat, role: 'user', content: QUESTION }] };
    const frames = framesIn(await baton.ask('/ag-ui/triage', run, AS_STREAM));
    assert.equal(frames.at(-1).type, 'RUN_FINISHED');
    return frames.flatMap(({ type, delta }) => (type === 'TEXT_MESSAGE_CONTENT' ? delta : [])).join('');
  },

  async 'the OpenAI endpoint'(baton, chat) {
    const request = { model: 'triage', user: chat, messages: [{ role: 'user', content: QUESTION }] };
    return (await baton.ask('/openai/v1/chat/completions', request)).choices[0].message.content;
  },
};

const relayedTurns = (near) =>
  firstTurns(
    () => newConversation(near, 'relayed'),
    async (id) => {
      const { events } = await near.ask(`/v1/conversations/${id}/messages`, { text: QUESTION });
      assert.equal(events.at(-1).text, answerAfter(0));
    },
  );

export const protocols = () =>
  withNearAndFar(async (near, far) => {
    for (const [index, [name, ask]] of Object.entries(CLIENTS).entries()) {
      const turn = async (chat) => assert.equal(await ask(far, chat), answerAfter(0));
      const results = await measure(firstTurns(randomUUID, turn), cpuOf(far), index === 0 ? COLD : {});
      record(`opening and routine through ${name}`, results);
    }
    record('relayed to an A2A agent, near side only', await measure(relayedTurns(near), cpuOf(near), COLD));
  });
