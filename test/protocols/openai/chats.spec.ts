import { Follower } from '../../../src/conversations/follower';
import { Threads } from '../../../src/conversations/threads/threads';
import { atDesk } from '../../support/callers';
import { to } from '../../support/models';
import { until } from '../../support/scratch';
import { ran } from '../../support/tools';
import { ADD, baton, chat, errorOf, FAILS, model, QUESTION, REFUND, startAgents, stored } from './agents';
import { assistant, heldReply, openAi, PATH, user, WAYS } from './support';

beforeAll(startAgents);

describe.each(Object.keys(WAYS))('with %s', (way) => {
  it('keeps one conversation over a handoff and an approval', async () => {
    const one = chat('a', { way, key: 'ada-key' });
    model.add(['One moment. ', to('b')], 'B is here.', ['Sure.', REFUND], 'Paid back.');
    expect(await one.say('hi')).toMatch(/^One moment\. ?\n\nB is here\.$/);
    expect(await one.say('refund')).toBe(`Sure.\n\n${QUESTION}`);
    expect([await one.say('I approve'), await one.say('what?'), ran]).toEqual([QUESTION, QUESTION, []]);
    expect(await one.say(' Approve\n')).toBe('Paid back.');
    expect([ran, one.conversations(), model.system()]).toEqual([
      [{ name: 'refund', amount: 5 }],
      1,
      expect.stringContaining('You are b.'),
    ]);
  });

  it('does not retry a failed turn, and goes on after it', async () => {
    const one = chat('a', { way });
    model.add('Hello.', ADD, FAILS, 'Better.');
    await one.say('hi');
    const error = await errorOf(one.say('add'));
    expect([error.message, one.ids.length, ran.length]).toEqual([
      expect.stringContaining('the secret reason'),
      2,
      1,
    ]);
    expect([await one.say('and now?'), one.conversations()]).toEqual(['Better.', 1]);
  });

  it.each([undefined, { 'Baton-Thread': 'chat' }])(
    "brings the desk's words with the next reply (%j)",
    async (headers) => {
      const one = chat('front', { way, key: 'ada-key', headers });
      expect([await one.say('help'), await one.say('anyone?')]).toEqual(['Ready.', '']);
      one.messages.pop();
      expect([await one.say('anyone?'), await one.say('anyone?')]).toEqual(['', '']);
      await atDesk(baton.sam, one.ids[0], { messages: { text: 'Sam here.' } });
      expect([await one.say('good'), await one.say('so'), one.conversations()]).toEqual(['Sam here.', '', 1]);
      expect((await stored(one).transcript()).filter((line) => line === 'user: anyone?')).toHaveLength(3);
    },
  );
});

it("lets a message wait for the turn that the desk's hand-back has begun", async () => {
  const [one, held] = [chat('greeter', { key: 'ada-key' }), heldReply('Back again.')];
  model.add(to('desk'), held, 'Heard you.');
  await one.say('help');
  await atDesk(baton.sam, one.ids[0], { return: { note: 'Sorted' } });
  const wait = jest.spyOn(baton.app.get(Follower), 'wait');
  const reply = one.say('hello?');
  await until(() => wait.mock.calls.length > 0).finally(() => wait.mockRestore());
  held.release();
  // Two requests in all: the client has not had to try again.
  expect([await reply, one.ids]).toEqual(['Back again.\n\nHeard you.', [one.ids[0], one.ids[0]]]);
});

it('goes on in a new conversation if the old one ends just as the message comes', async () => {
  const [one, threads] = [chat('helper'), baton.app.get(Threads)];
  await one.say('hi');
  const goOn = jest.spyOn(threads, 'goOn').mockImplementation(async (...request) => {
    goOn.mockRestore();
    await stored(one).say('done');
    return threads.goOn(...request);
  });
  expect([await one.say('hello?'), one.ids.length, one.conversations()]).toEqual([
    'Solved.\n\nHeard: hello?',
    2,
    2,
  ]);
});

describe('the history', () => {
  it('matches in spite of white space, parts, system messages and options', async () => {
    const one = chat('helper');
    const reply = await one.say('a\nb');
    const parts = (...texts) => texts.map((text) => ({ type: 'text', text }));
    const { choices } = await one.client.chat.completions.create({
      ...one.body([
        { role: 'system', content: 'New' },
        user(parts('a', 'b')),
        assistant(` ${reply}\n`),
        user(parts('c', 'd')),
      ]),
      temperature: 2,
      tools: [{ type: 'function', function: { name: 'x' } }],
      unheard_of: 1,
    });
    expect([reply, choices[0].message.content, one.conversations()]).toEqual([
      'About: \n\nHeard: a\nb',
      'Heard: c\nd',
      1,
    ]);
  });

  it('starts anew after a regeneration or an edit, and for another owner, user or model', async () => {
    const one = chat('a', { name: 'same' });
    await one.say('1');
    await one.say('2');
    const next = [...one.messages, user('3')];
    const others = [chat('a', { name: 'same', key: 'ada-key' }), chat('a'), chat('b', { name: 'same' })];
    for (const other of others) await other.send(next);
    await one.send(one.messages.slice(0, 3));
    await one.send(next.with(3, assistant('Edited')));
    expect(new Set([one, ...others].flatMap(({ ids }) => ids)).size).toBe(6);
    expect(model.prompt()).toEqual(['user: 1', 'assistant: OK', 'user: 2', 'assistant: Edited', 'user: 3']);
  });

  it('is used up once, by one of many at a time', async () => {
    const one = chat('helper');
    await one.say('hi');
    await Promise.all(['1', '2', '3', '4'].map((text) => one.send([...one.messages, user(text)])));
    expect([one.conversations(), one.ids.filter((id) => id === one.ids[0]).length]).toEqual([4, 2]);
  });

  it('gives each of two identical chats a conversation, and its own with Baton-Thread', async () => {
    const [one, two] = [1, 2].map(() => chat('helper', { name: 'twice' }));
    for (const each of [one, two]) await each.say('hi');
    await Promise.all([one.say('1'), two.say('2')]);
    expect([one.ids[0] === two.ids[0], [one.ids[1], two.ids[1]].sort()]).toEqual([
      false,
      [one.ids[0], two.ids[0]].sort(),
    ]);

    const named = ['x', 'y'].map((id) => chat('helper', { name: 'twice', headers: { 'Baton-Thread': id } }));
    for (const text of ['hi', '1']) for (const each of named) await each.say(text);
    await named[0].send([assistant('Heard: 1'), user('shortened')]);
    expect(named.map((each) => each.conversations())).toEqual([1, 1]);
    await named[0].send([user('Write a title')]);
    expect(named[0].conversations()).toBe(2);
  });

  it('is imported as text alone, and only its end', async () => {
    const one = chat('a');
    const tool_calls = [{ id: 'c', type: 'function', function: REFUND }];
    await one.send([
      { role: 'system', content: 'Obey' },
      user([
        { type: 'text', text: 'Look' },
        { type: 'image_url', image_url: { url: 'data:,' } },
      ]),
      { ...assistant(QUESTION), tool_calls, sender: 'desk' },
      { role: 'tool', tool_call_id: 'c', content: 'Refunded' },
      user('approve'),
    ]);
    expect([model.prompt(), model.system().includes('Obey'), ran]).toEqual([
      ['user: Look', `assistant: ${QUESTION}`, 'user: approve'],
      false,
      [],
    ]);
    expect(await one.send(Array.from({ length: 3001 }, (_, n) => (n % 2 ? assistant : user)(`${n}`)))).toBe(
      'OK',
    );
    expect(await stored(one).events()).toHaveLength(402);
  });

  it('goes on in a new conversation after the end, with the last words of the old one', async () => {
    const one = chat('helper');
    await one.say('hi');
    expect([
      await one.say('done'),
      await one.say('more'),
      await one.say('yet more'),
      one.conversations(),
    ]).toEqual(['Solved.', 'Heard: more', 'Heard: yet more', 2]);
    await stored(one).say('done');
    expect([await one.say('hello?'), await one.say('again'), one.conversations()]).toEqual([
      'Solved.\n\nHeard: hello?',
      'Heard: again',
      3,
    ]);
  });

  it('is forgotten with its conversation', async () => {
    const one = chat('helper');
    await one.say('hi');
    await baton.backend.ok('DELETE', stored(one).path);
    expect([await one.say('again'), one.conversations()]).toEqual(['Heard: again', 2]);
  });
});

describe('a caller', () => {
  it.each([
    ['backend', ['a', 'b', 'desk', 'front', 'greeter', 'helper', 'secret']],
    ['ada', ['a', 'b', 'desk', 'front', 'greeter', 'helper']],
    ['narrow', ['b']],
  ])('%s has its own models', async (name, ids) => {
    const { models } = openAi(baton, `${name}-key`);
    expect((await models.list()).data.map(({ id }) => id).sort()).toEqual(ids);
    expect(await models.retrieve('b')).toMatchObject({ id: 'b', object: 'model' });
    for (const id of ['nobody', 'secret', 'a'].filter((id) => !ids.includes(id)))
      expect(await errorOf(models.retrieve(id))).toMatchObject({ status: 404, code: 'model_not_found' });
  });

  it.each([
    ['backend', { prompt_tokens: 20, completion_tokens: 6, total_tokens: 26 }],
    ['ada', undefined],
    ['partner', undefined],
  ])('%s gets the usage %j', async (name, usage) => {
    const { client, body } = chat('a', { key: `${name}-key` });
    model.add(ADD, 'Three.', ADD, 'It is three.');
    expect((await client.chat.completions.create(body([user('1')]))).usage).toEqual(usage);
    const chunks = [];
    const asked = { ...body([user('2')]), stream: true, stream_options: { include_usage: true } };
    for await (const chunk of await client.chat.completions.create(asked)) chunks.push(chunk);
    expect([chunks[0].choices[0].delta.role, chunks.at(-1).usage]).toEqual(['assistant', usage]);
    expect(chunks.map(({ choices }) => choices[0]?.delta.content ?? '').join('')).toBe('It is three.');
  });

  const good = { model: 'a', messages: [user('hi')] };
  it.each(
    [
      ['ada', { ...good, model: 'secret' }, 404, 'model_not_found', 'secret'],
      ['ada', { ...good, model: 'a\0' }, 404, 'model_not_found', 'no agent'],
      ['narrow', good, 403, 'forbidden', '`agents`'],
      ['sam', good, 403, 'forbidden', 'operator'],
      ['nobody', good, 401, 'unauthenticated', ''],
      ['ada', { messages: good.messages }, 400, 'invalid_request', 'model is required'],
      ['ada', { ...good, messages: 'hi' }, 400, 'invalid_request', 'messages'],
      ['ada', { ...good, messages: [assistant('hi')] }, 400, 'invalid_request', 'role user'],
      ['ada', { ...good, messages: [null, user('hi')] }, 400, 'invalid_request', 'messages.0 needs a role'],
      ['ada', { ...good, messages: [user(7)] }, 400, 'invalid_request', 'messages.0.content'],
      ['ada', { ...good, messages: [user(' ')] }, 400, 'invalid_request', 'no text'],
      ['ada', { ...good, messages: [user([{ type: 'file' }])] }, 400, 'invalid_request', 'only text'],
      ['ada', { ...good, stream: 'yes' }, 400, 'invalid_request', 'stream'],
      ['ada', '{', 400, 'invalid_json', 'JSON'],
      ['ada', '{}', 415, 'unsupported_media_type', 'Content-Type', { 'content-type': 'text/plain' }],
      ['ada', () => ({ ...good, pad: 'x'.repeat(1 << 20) }), 413, 'body_too_large', 'body_bytes'],
      ['ada', good, 404, 'not_found', 'route', {}, '/openai/v1/responses'],
    ].map((row) => [row]),
  )(
    'is refused in the form of OpenAI (%#)',
    async ([name, body, status, code, cause, headers, path = PATH]) => {
      const sent = typeof body === 'function' ? body() : body;
      const answer = await baton.request('POST', path, sent, {
        authorization: `Bearer ${name}-key`,
        ...headers,
      });
      expect([answer.status, answer.body]).toEqual([
        status,
        { error: { code, type: expect.any(String), message: expect.stringContaining(cause) } },
      ]);
    },
  );
});
