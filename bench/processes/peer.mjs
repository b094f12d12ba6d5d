// Runs one peer library in this process: the same agents and tool as bench/config has.
import assert from 'node:assert/strict';
import { createServer } from 'node:http';
import { z } from 'zod';
import { answerAfter, historyOf, inParallel, QUESTION } from '../work.mjs';
import { calls } from './probe.mjs';

const { PEER, MOCK_URL, FILE, PORT } = process.env;
const LOOK_UP = { name: 'look_up', description: 'Finds an invoice.' };
const parameters = z.object({ invoice: z.string() });
const lookUp = ({ invoice }) => `Invoice ${invoice} is paid`;

/** Each gives a function that makes a history ready, and returns the turn that follows it. */
const PEERS = {
  async agents() {
    const { Agent, OpenAIProvider, Runner, setTracingDisabled, tool } = await import('@openai/agents');
    setTracingDisabled(true);
    const runner = new Runner({
      tracingDisabled: true,
      modelProvider: new OpenAIProvider({ baseURL: MOCK_URL, apiKey: 'none', useResponses: false }),
    });
    const billing = new Agent({
      name: 'billing',
      model: 'mock',
      instructions: 'You are billing.',
      tools: [tool({ ...LOOK_UP, parameters, execute: lookUp })],
    });
    const triage = new Agent({
      name: 'triage',
      model: 'mock',
      instructions: 'You are triage.',
      handoffs: [billing],
    });
    const asItem = ({ role, content }) =>
      role === 'user'
        ? { role, content }
        : { role, status: 'completed', content: [{ type: 'output_text', text: content }] };
    return (history) => {
      const input = [...history.map(asItem), { role: 'user', content: QUESTION }];
      return async () => (await runner.run(triage, input)).finalOutput;
    };
  },

  async langgraph() {
    const { tool } = await import('@langchain/core/tools');
    const { SqliteSaver } = await import('@langchain/langgraph-checkpoint-sqlite');
    const { createHandoffTool, createSwarm } = await import('@langchain/langgraph-swarm');
    const { createReactAgent } = await import('@langchain/langgraph/prebuilt');
    const { ChatOpenAI } = await import('@langchain/openai');
    const llm = new ChatOpenAI({
      model: 'mock',
      apiKey: 'none',
      disableStreaming: true,
      configuration: { baseURL: MOCK_URL },
    });
    const agent = (name, tools) => createReactAgent({ llm, name, tools, prompt: `You are ${name}.` });
    const agents = [
      agent('triage', [createHandoffTool({ agentName: 'billing' })]),
      agent('billing', [tool(lookUp, { ...LOOK_UP, schema: parameters })]),
    ];
    const swarm = createSwarm({ agents, defaultActiveAgent: 'triage' }).compile({
      checkpointer: SqliteSaver.fromConnString(FILE),
    });
    return async (messages) => {
      const thread = { configurable: { thread_id: crypto.randomUUID() } };
      if (messages.length > 0) await swarm.updateState(thread, { messages }, 'triage');
      return async () =>
        (await swarm.invoke({ messages: [{ role: 'user', content: QUESTION }] }, thread)).messages.at(-1)
          .content;
    };
  },
};

const ready = await PEERS[PEER]();
let turns;

calls.prepare = async (count, length) => {
  turns = [];
  while (turns.length < count) {
    const turn = await ready(historyOf(length));
    turns.push(async () => assert.equal(await turn(), answerAfter(length)));
  }
};
calls.run = (clients) => inParallel(turns, clients);

// Only so that the parent can tell that this process is ready.
createServer().listen(PORT, '127.0.0.1');
