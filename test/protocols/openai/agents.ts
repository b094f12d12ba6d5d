import { handsTo, HELPER } from '../../support/agents';
import { withKeys } from '../../support/callers';
import { call, modelServer, refusal, routines } from '../../support/models';
import { ALL, TOOLS } from '../../support/tools';
import { chatWith } from './support';

export let baton, model;

/** For `beforeAll`. */
export async function startAgents() {
  model = await modelServer();
  baton = await withKeys({
    env: model.env,
    providers: TOOLS,
    keys: { narrow: { role: 'user', agents: ['b'] } },
    files: {
      ...routines({
        a: { handoffs: ['b'], tools: ALL },
        b: { tools: ALL },
        greeter: { greeting: 'Welcome.', handoffs: ['desk'] },
      }),
      'agents/helper.yaml': HELPER,
      'agents/secret.yaml': { ...HELPER, internal: true },
      'agents/front.yaml': { handoffs: ['desk'], ...handsTo('desk') },
      'agents/desk.yaml': { human: {} },
    },
  });
}

export const ADD = call('add', { a: 1, b: 2 });
export const REFUND = call('refund', { amount: 5 });
export const QUESTION = 'May I call refund with {"amount":5}? Answer "approve" or "reject".';
export const FAILS = refusal('the secret reason');
export const chat = (agent, options) => chatWith(baton, agent, options);
export const stored = ({ ids }) => baton.backend.conversation({ id: ids.at(-1) });
export const errorOf = (asking) =>
  asking.then(
    () => Promise.reject(new Error('It was answered')),
    (error) => error,
  );
