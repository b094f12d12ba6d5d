import { Injectable } from '@nestjs/common';
import { AgentProvider, defineFlow } from '../../../src';
import { groups, handsTo, HELPER, oneCall } from '../../support/agents';
import { blockIn, lines } from '../../support/client';
import { folder } from '../../support/scratch';
import { backend } from '../../support/servers';
import { freshDatabase, service, startupError } from '../../support/service';
import { holdTimeouts, LONG_SECONDS } from '../../support/timeouts';

let helper;
beforeEach(async () => {
  helper = await backend();
});

function hosting(agents, { limits = {}, files = {} } = {}) {
  return service({
    files: {
      'baton.yaml': { limits },
      ...groups({
        same: { type: 'verbatim' },
        web: { type: 'http', url: helper.url },
        down: { type: 'http', url: `${helper.url}/fail` },
      }),
      'templates/same/item.jinja2': '{{ map_value }}',
      'templates/web/item.jinja2': '{{ map_value }}',
      'templates/same/then.jinja2': '<{{ previous_result }}>',
      ...Object.fromEntries(Object.entries(agents).map(([key, agent]) => [`agents/${key}.yaml`, agent])),
      ...files,
    },
  });
}

const lastText = ({ events }) => events.at(-1).text;

it('takes the first branch whose condition holds, and assigns in order', async () => {
  const events = {
    user_input: [
      { if: 'count >= 2', to: 'end' },
      {
        set: { count: 'count + 1', twice: 'count * 2', 'context.seen': 'actor_input', flag: true },
        to: 'ask',
      },
    ],
  };
  const states = {
    ask: { text: '{{ count }} {{ twice }} {{ context.seen }} {{ flag }}', events },
    end: { text: 'End' },
  };
  const baton = await hosting({ a: { flow: { data: { count: 0 }, initial: 'ask', states } } });
  const chat = await baton.talkTo('a', { context: { kept: 1 } });
  expect(lastText(await chat.say('x'))).toBe('1 2 x True');
  expect((await chat.say('y')).context).toEqual({ kept: 1, seen: 'y' });
  expect(await chat.say('z')).toMatchObject({ status: 'ended' });
});

it('refuses a message for which no condition holds', async () => {
  const states = { ask: { text: 'Yes?', events: { user_input: { if: 'actor_input == "yes"', to: 'ask' } } } };
  const chat = await (await hosting({ a: { flow: { initial: 'ask', states } } })).talkTo('a');
  expect(await chat.post('messages', { text: 'no' })).toMatchObject({
    status: 409,
    body: { code: 'event_not_allowed' },
  });
  expect(lines(await chat.say('yes'))).toEqual(['user: yes', 'a: Yes?']);
});

describe('composed templates', () => {
  it('nest freely, and keep the digits of a number', async () => {
    const template = [
      'same/input.jinja2',
      {
        parallel: {
          each: { map: ['same/item.jinja2', 'same/then.jinja2'], over: 'parsed_previous_result' },
          ids: { map: 'same/item.jinja2', over: 'ids' },
        },
      },
    ];
    const baton = await hosting({ a: oneCall(template, { data: { ids: ['12345678901234567890', '1.0'] } }) });
    expect(lastText(await (await baton.talkTo('a')).say('["x", 2]'))).toBe(
      '{"each": ["<x>", "<2>"], "ids": [12345678901234567890, 1.0]}',
    );
  });

  it('run the items of a map at the same time, within pool_size', async () => {
    const files = { 'templates/web/meta.yaml': { invoker: { type: 'http', url: helper.url, pool_size: 2 } } };
    const baton = await hosting(
      { a: oneCall({ map: 'web/item.jinja2', over: 'parsed_actor_input' }) },
      { files },
    );
    const session = await baton.openSession('a');
    helper.hold();
    await session.send('user_input', '[1, 2, 3, 4, 5]');
    await helper.received(2);
    expect((await session.poll()).progress.total_number_of_subtasks).toBe(5);
    expect(helper.requests).toHaveLength(2);
    helper.release();
    expect((await session.ready()).response).toBe('[1, 2, 3, 4, 5]');
    expect(new Set(helper.requests.map(({ headers }) => headers['idempotency-key'])).size).toBe(5);
  });

  it.each([
    ['[1, 2, 3, 4]', 'map_limit'],
    ['"no list"', 'expression_failed'],
  ])('fail a map over %s with %s', async (text, code) => {
    const baton = await hosting(
      { a: oneCall({ map: 'same/item.jinja2', over: 'sort(parsed_actor_input)' }) },
      { limits: { map_items: 3 } },
    );
    const chat = await baton.talkTo('a');
    expect(lines(await chat.say(text)).at(-1)).toBe(`error ${code}`);
    expect(lastText(await chat.say('[1, 2, 3]'))).toBe('[1, 2, 3]');
  });
});

describe('a failure', () => {
  it('takes on_error, which sees task_error', async () => {
    const states = { sorry: { text: 'Sorry: {{ task_error }}', events: { user_input: 'shown' } } };
    const chat = await (
      await hosting({ a: oneCall('down/input.jinja2', { working: { on_error: 'sorry' }, states }) })
    ).talkTo('a');
    expect(lines(await chat.say('x'))).toEqual(['user: x', `a: Sorry: ${helper.url} answered 500`]);
  });

  it('otherwise goes back to the state that last waited, with its data', async () => {
    const states = {
      ready: { text: 'Ready.', events: { user_input: { set: { paid: true }, to: 'working' } } },
    };
    const session = await (
      await hosting({ a: oneCall('down/input.jinja2', { data: { paid: false }, states }) })
    ).openSession('a');
    expect((await session.say('x')).error).toMatch(/^invoker_failed/);
    expect(await session.model('[state, paid]')).toEqual(['ready', false]);
  });

  it('of the opening lets the next message start the flow again', async () => {
    const baton = await hosting({
      a: oneCall('same/input.jinja2', {
        initial: 'first',
        states: { first: { text: '{{ parsed_actor_input.a.b }}', events: { user_input: 'ready' } } },
      }),
    });
    const chat = await baton.talkTo('a');
    expect([lines(chat.first), chat.first.status]).toEqual([['error template_failed'], 'idle']);
    expect(lastText(await chat.say('{"a": {"b": "now"}}'))).toBe('now');
  });

  it.each([
    [
      'a loop of states',
      oneCall('same/input.jinja2', { working: { next: 'working', on_error: 'working' } }),
      {},
      'step_limit',
    ],
    [
      'a loop through on_error',
      oneCall('down/input.jinja2', { working: { on_error: 'working' } }),
      {},
      'step_limit',
    ],
    [
      'a call that never returns',
      oneCall('web/input.jinja2', { working: { on_error: 'shown' } }),
      { turn_seconds: LONG_SECONDS },
      'turn_timeout',
    ],
    [
      'a huge rendering',
      oneCall('same/input.jinja2', { states: { shown: { text: '{{ actor_input * 999 }}' } } }),
      { response_bytes: 500 },
      'template_failed',
    ],
  ])('ends %s with a typed error', async (_name, a, limits, code) => {
    const chat = await (await hosting({ a }, { limits })).talkTo('a');
    const timeOut = holdTimeouts();
    helper.hold();
    const [turn] = await Promise.all([
      chat.say('x'),
      code === 'turn_timeout' && helper.received(1).then(timeOut),
    ]);
    expect([lines(turn), turn.status, turn.next_actions]).toEqual([
      ['user: x', `error ${code}`],
      'idle',
      ['user_input'],
    ]);
  });
});

describe('the short form of a transfer', () => {
  it('seeds the target, and returns with its last message', async () => {
    const chat = await (await hosting({ a: handsTo('b'), b: HELPER })).talkTo('a');
    expect(lines(await chat.say('tax'))).toEqual(['user: tax', 'a -> b', 'b: About: tax']);
    expect(lines(await chat.say('done'))).toEqual(['user: done', 'b: Solved.', 'b => a', 'a: Back: Solved.']);
  });

  it('shows as blocks on the session API', async () => {
    const baton = await hosting({ a: handsTo('b'), b: HELPER });
    const a = await baton.openSession('a');
    const there = await a.say('tax');
    expect(blockIn(there)).toMatchObject({
      agent_name: 'Helper',
      model_key: 'b',
      new_session_details: { response: 'About: tax' },
    });
    const back = await baton.follow(there).say('done');
    expect(blockIn(back).new_session_details).toMatchObject({
      session_id: a.id,
      response: 'Back: Solved.',
      next_actions: ['user_input'],
    });
  });

  it('unwinds callers in order, and is a return to an agent that waits', async () => {
    const chat = await (await hosting({ a: handsTo('b'), b: handsTo('c'), c: handsTo('a') })).talkTo('a');
    await chat.say('1');
    await chat.say('2');
    const turn = await chat.say('3');
    expect([lines(turn), turn.session_id]).toEqual([
      ['user: 3', 'c => a', 'a: Back: 3'],
      chat.first.session_id,
    ]);
  });

  it('is not half applied if the target cannot open', async () => {
    const b = { flow: { initial: 'hello', states: { hello: { text: '{{ missing.deep }}' } } } };
    const baton = await hosting({ a: handsTo('b'), careful: handsTo('b', { on_error: 'sorry' }), b });
    const turn = await (await baton.talkTo('a')).say('x');
    expect([lines(turn), turn.agent, turn.next_actions]).toEqual([
      ['user: x', 'error template_failed'],
      'a',
      ['user_input'],
    ]);
    expect(lastText(await (await baton.talkTo('careful')).say('x'))).toMatch(
      /^Sorry: .*'missing' is undefined/,
    );
  });

  it('ends with step_limit when on_error leads back to a transfer that fails', async () => {
    const b = { flow: { initial: 'hello', states: { hello: { text: '{{ missing.deep }}' } } } };
    const chat = await (await hosting({ a: handsTo('b', { on_error: 'away' }), b })).talkTo('a');
    expect(lines(await chat.say('x'))).toEqual(['user: x', 'error step_limit']);
  });

  it('comes back if the target fails before it ever waits', async () => {
    const chat = await (
      await hosting({ a: handsTo('b'), b: oneCall('down/input.jinja2', { initial: 'working' }) })
    ).talkTo('a');
    const turn = await chat.say('x');
    expect([lines(turn), turn.next_actions]).toEqual([
      ['user: x', 'a -> b', 'b => a', 'error invoker_failed'],
      ['user_input'],
    ]);
  });

  it('ends with transfer_limit when two agents hand to each other for ever', async () => {
    const b = { flow: { initial: 'end', states: { end: { text: 'Bye' } } } };
    const chat = await (await hosting({ a: handsTo('b', { events: { resume: 'away' } }), b })).talkTo('a');
    const turn = await chat.say('x');
    expect(turn.events.filter(({ type }) => type === 'transfer')).toHaveLength(8);
    expect([lines(turn).at(-1), turn.agent, turn.next_actions]).toEqual([
      'error transfer_limit',
      'a',
      ['user_input'],
    ]);
  });
});

it('takes agents from a provider, with functions and injected dependencies', async () => {
  @Injectable()
  class Prices {
    of = (item) => item.length;
  }
  @AgentProvider()
  class Shop {
    constructor(private readonly prices: Prices) {}
    agents() {
      const flow = defineFlow({
        data: { total: 0 },
        initial: 'ask',
        states: {
          ask: {
            text: async ({ total, readDialogue }) => `${total} after ${(await readDialogue()).length}`,
            events: {
              user_input: [
                { if: ({ actor_input }) => actor_input === 'help', to: 'away' },
                {
                  set: { total: ({ total, actor_input }) => total + this.prices.of(actor_input) },
                  to: 'ask',
                },
              ],
            },
          },
          away: { transfer: { to: 'helper', seed: ({ total }) => `total ${total}` } },
        },
      });
      return { shop: { flow } };
    }
  }
  const chat = await (
    await service({ providers: [Prices, Shop], files: { 'agents/helper.yaml': HELPER } })
  ).talkTo('shop');
  expect(lastText(await chat.say('pear'))).toBe('4 after 2');
  expect(lastText(await chat.say('help'))).toBe('About: total 4');
});

it('leaves no conversation stuck when its state is removed', async () => {
  const databaseUrl = await freshDatabase();
  const before = await service({ databaseUrl, files: { 'agents/a.yaml': HELPER } });
  const a = await before.talkTo('a');
  await before.close();
  const configDir = folder({
    'agents/a.yaml': {
      flow: { initial: 'new', states: { new: { text: 'New', events: { user_input: 'new' } } } },
    },
  });
  const after = await service({ databaseUrl, configDir });
  expect(lines(await after.conversation(a).say('hi'))).toEqual(['user: hi', 'a: New']);
});

it('stops the start on a misspelt resume', async () => {
  const files = { 'agents/a.yaml': handsTo('b', { events: { resum: 'back' } }), 'agents/b.yaml': HELPER };
  expect(await startupError({ files })).toContain('a return arrives as "resume"');
});

it('stops the start on a provider of agents that gives none', async () => {
  @AgentProvider()
  class Shop {}
  expect(await startupError({ providers: [Shop] })).toMatch(/Shop.*needs a method agents\(\)/s);
});
