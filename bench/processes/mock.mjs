// A model with no latency. Under /slow it answers nobody until it is told to.
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { setImmediate as nextLoop } from 'node:timers/promises';
import { DELTAS } from '../work.mjs';
import { calls } from './probe.mjs';

const usage = { prompt_tokens: 10, completion_tokens: 5, total_tokens: 15 };
let id = 0;
const calling = (name, args) => ({
  content: null,
  tool_calls: [{ id: `call_${id++}`, type: 'function', function: { name, arguments: JSON.stringify(args) } }],
});

/** The answer tells how many messages the model saw, so that a side which sends less is found out. */
function replyTo({ messages }) {
  if (JSON.stringify(messages[0]).includes('You are triage')) return calling('transfer_to_billing', {});
  const last = JSON.stringify(messages.at(-1));
  return last.includes('Invoice 42 is paid')
    ? { content: `It is paid. ${messages.length}` }
    : calling('look_up', { invoice: '42' });
}

function answer(response, reply) {
  const choice = {
    index: 0,
    finish_reason: reply.content ? 'stop' : 'tool_calls',
    message: { role: 'assistant', ...reply },
  };
  response.setHeader('content-type', 'application/json');
  response.end(
    JSON.stringify({
      id: `reply_${id++}`,
      object: 'chat.completion',
      created: 0,
      model: 'mock',
      choices: [choice],
      usage,
    }),
  );
}

/** Each delta is a write of its own, as a model's is. */
async function stream(response) {
  const chunk = { id: `reply_${id++}`, object: 'chat.completion.chunk', created: 0, model: 'mock' };
  const write = (more) => response.write(`data: ${JSON.stringify({ ...chunk, ...more })}\n\n`);
  response.setHeader('content-type', 'text/event-stream');
  for (const content of DELTAS) {
    write({ choices: [{ index: 0, delta: { content }, finish_reason: null }] });
    await nextLoop();
  }
  write({ choices: [{ index: 0, delta: {}, finish_reason: 'stop' }] });
  write({ choices: [], usage });
  response.end('data: [DONE]\n\n');
}

const held = [];
calls.held = () => held.length;
calls.release = () => held.splice(0).forEach((response) => answer(response, { content: 'At last' }));

createServer(async (request, response) => {
  const body = await json(request);
  if (request.url.startsWith('/slow')) held.push(response);
  else if (body.stream) await stream(response);
  else answer(response, replyTo(body));
}).listen({ port: process.env.PORT, host: '127.0.0.1', backlog: 8192 });
