import { handsTo, HELPER } from '../../support/agents';
import { ADA, line, lines } from '../../support/client';
import { folder, until } from '../../support/scratch';
import { service, serviceProcess } from '../../support/service';

const files = (human = {}) => ({
  'agents/front.yaml': handsTo('person'),
  'agents/person.yaml': { human: { greeting: 'One moment.', ...human }, handoffs: ['helper'] },
  'agents/helper.yaml': { ...HELPER, aliases: ['old-helper'] },
  'agents/other.yaml': HELPER,
});

async function waiting(baton) {
  const chat = await baton.talkTo('front', { user_info: ADA });
  await chat.say('help');
  return { chat, desk: (route, body?) => baton.request('POST', `/v1/desk/${chat.id}/${route}`, body) };
}

it('lets one operator claim, read, reply and hand back, while the user writes and listens', async () => {
  const baton = await service({ files: files() });
  const { chat, desk } = await waiting(baton);
  const stream = await baton.stream('GET', `${chat.path}/events`);
  await Promise.all([chat.say('anyone?'), chat.say('anyone?')]);
  expect((await baton.ok('GET', '/v1/desk')).conversations).toMatchObject([
    { id: chat.id, from: 'front', reason: 'help', user_info: ADA, claimed: false },
  ]);
  expect((await desk('messages', { text: 'Too early' })).body.code).toBe('not_claimed');
  expect((await Promise.all([desk('claim'), desk('claim')])).map(({ status }) => status).sort()).toEqual([
    200, 409,
  ]);
  await desk('messages', { text: 'Hello' });
  await until(() => stream.events.map(line).includes('person: Hello'));
  expect(lines(await baton.ok('GET', `/v1/desk/${chat.id}/transcript`)).slice(2)).toEqual([
    'front -> person',
    'person: One moment.',
    'user: anyone?',
    'user: anyone?',
    'person: Hello',
  ]);

  expect((await desk('return', { note: 'Sorted' })).body.agent).toBe('front');
  expect((await chat.transcript()).slice(-2)).toEqual(['person => front', 'front: Back: Sorted']);
  expect([
    (await baton.request('GET', `/v1/desk/${chat.id}/transcript`)).status,
    (await desk('claim')).status,
  ]).toEqual([404, 404]);
});

it.each(['helper', 'old-helper'])(
  'hands on to %s, which its handoffs allow, and is back in the queue when that ends',
  async (to) => {
    const baton = await service({ files: files() });
    const { chat, desk } = await waiting(baton);
    await desk('claim');
    expect((await desk('transfers', { to: 'other' })).body.code).toBe('handoff_not_allowed');
    await desk('transfers', { to, reason: 'a bill' });
    expect(lines(await chat.say('done'))).toEqual(['user: done', 'helper: Solved.', 'helper => person']);
    expect(await baton.ok('GET', `/v1/desk/${chat.id}`)).toMatchObject({
      from: 'helper',
      reason: 'Solved.',
      claimed: false,
    });
  },
);

it('greets after a transfer, and not after a takeover', async () => {
  const baton = await service({ files: files() });
  const chat = await baton.talkTo('front');
  await baton.ok('POST', `/v1/desk/${chat.id}/takeover`, {});
  await baton.ok('POST', `/v1/desk/${chat.id}/return`, {});
  await chat.say('help');
  expect((await chat.transcript()).filter((said) => said.includes('person'))).toEqual([
    'front -> person',
    'person => front',
    'front -> person',
    'person: One moment.',
  ]);
});

it('pages the queue, oldest first, and cannot hand back what nobody handed over', async () => {
  const baton = await service({ files: files() });
  const chats = [await baton.talkTo('person'), (await waiting(baton)).chat];
  const first = await baton.ok('GET', '/v1/desk?limit=1');
  const second = await baton.ok('GET', `/v1/desk?limit=1&after=${first.next}`);
  expect([first.conversations[0].id, second.conversations[0].id, second.next]).toEqual([
    ...chats.map(({ id }) => id),
    null,
  ]);
  await baton.ok('POST', `/v1/desk/${chats[0].id}/claim`);
  expect((await baton.request('POST', `/v1/desk/${chats[0].id}/return`, {})).body.code).toBe(
    'handoff_not_allowed',
  );
});

it('gives back what nobody claims in time, across a restart, and keeps what is claimed until it is released', async () => {
  const baton = await serviceProcess({ BATON_CONFIG_DIR: folder(files({ timeout_seconds: 2 })) });
  // On a busy machine a claim can come too late.
  const claimed = await until(async () => {
    const one = await waiting(baton);
    return (await one.desk('claim')).status === 200 && one;
  });
  const { chat } = await waiting(baton);
  await baton.restart();
  await until(async () => (await chat.get()).agent === 'front');
  expect((await chat.transcript()).slice(-2)).toEqual([
    'person => front',
    expect.stringMatching(/^front: Back: Nobody .* within 2 s/),
  ]);
  expect((await claimed.chat.get()).agent).toBe('person');
  await claimed.desk('release');
  await until(async () => (await claimed.chat.get()).agent === 'front');
});
