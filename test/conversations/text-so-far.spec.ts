import { BatonClient } from '../../src/client';
import { HeardText } from '../../src/client/heard-text';
import { Follower } from '../../src/conversations/follower';
import { FrontDoor } from '../../src/conversations/front-door';
import { TextInOrder } from '../../src/conversations/text-in-order';
import { ANYONE } from '../../src/domain/principal';
import { StreamedTexts } from '../../src/store/streamed-texts';
import { modelServer, routines, slowReply } from '../support/models';
import { defer, until } from '../support/scratch';
import { foreignServer } from '../support/servers';
import { freshDatabase, service } from '../support/service';

const delta = (text, more = {}) => ({ type: 'delta', agent: 'a', text, ...more });
const deltasIn = (events) => events.filter(({ type }) => type === 'delta');

describe('in mid-message', () => {
  let model, one, other;
  beforeAll(async () => {
    model = await modelServer();
    const options = { files: routines({ a: {} }), env: model.env, databaseUrl: await freshDatabase() };
    one = await service(options);
    other = globalThis.STORE === 'postgres' ? await service(options) : one;
  });

  it('gives a stream that joins the text so far, once, on any replica', async () => {
    const [chat, reply] = [await one.talkTo('a'), slowReply('One, ')];
    const follow = (headers?) =>
      Promise.all([one, other].map((at) => at.stream('GET', `${chat.path}/events`, undefined, headers)));
    const allHave = (streams, text) =>
      until(() => streams.every(({ events }) => events.at(-1)?.text === text));
    const early = await follow();
    model.add(reply);
    await chat.begin('Count');
    await allHave(early, 'One, ');
    reply.more('two, ');
    await allHave(early, 'two, ');
    const late = [...(await follow()), ...(await follow({ 'last-event-id': '1' }))];
    await allHave(late, 'One, two, ');
    reply.finish('three.');
    await allHave([...early, ...late], 'One, two, three.');
    const afterwards = await follow();
    await allHave(afterwards, 'One, two, three.');
    for (const { events } of late)
      expect(deltasIn(events)).toEqual([delta('One, two, ', { from_start: true }), delta('three.')]);
    for (const { events } of early)
      expect(deltasIn(events)).toEqual(['One, ', 'two, ', 'three.'].map((text) => delta(text)));
    for (const { events } of afterwards) expect(deltasIn(events)).toEqual([]);
  });

  it('gives the sender the words that came before it began to listen', async () => {
    const [chat, reply] = [await one.talkTo('a'), slowReply('One, ')];
    const watcher = await one.stream('GET', `${chat.path}/events`);
    model.add(reply);
    const message = { event: 'user_input', text: 'Count' };
    const accepted = await one.app.get(FrontDoor).send(chat.id, message, { principal: ANYONE });
    await until(() => deltasIn(watcher.events).length);
    const heard = [];
    for await (const update of one.app.get(Follower).turn(accepted, new AbortController().signal))
      if (update.delta && heard.push(update.delta) === 1) reply.finish('two.');
    expect(heard).toEqual([delta('One, '), delta('two.')]);
  });

  it.each(['follow', 'send'])(
    "has the client's %s pass on each word once, though it reconnects",
    async (method) => {
      const streams = [];
      const link = await foreignServer(
        async ({ method, url, body, headers: { host, connection, ...headers } }, response) => {
          const answer = await fetch(other.url + url, { method, headers, body: body || undefined });
          streams.push(
            response.writeHead(answer.status, { 'content-type': answer.headers.get('content-type') }),
          );
          try {
            for await (const bytes of answer.body) response.write(bytes);
          } catch {
            // The service has stopped.
          }
          response.end();
        },
      );
      const [chat, reply, heard, leave] = [
        await one.talkTo('a'),
        slowReply('One, '),
        [],
        new AbortController(),
      ];
      const client = new BatonClient({ url: link.url });
      const text = () =>
        deltasIn(heard)
          .map((part) => part.text)
          .join('');
      defer(() => leave.abort());
      model.add(reply);
      async function follow() {
        await chat.begin('Count');
        for await (const update of client.follow(chat.id, { signal: leave.signal }))
          if (heard.push(update) && update.seq === 2) return;
      }
      const done =
        method === 'send'
          ? client.send(chat.id, 'Count', { onEvent: (update) => heard.push(update) })
          : follow();
      await until(text);
      streams[0].destroy();
      reply.more('two, ');
      await until(() => text().includes('two'));
      reply.finish('three.');
      await done;
      expect(text()).toBe('One, two, three.');
    },
  );
});

const again = (text) => delta(text, { from_start: true });
it.each([
  ['the same text', [delta('ab'), again('ab'), delta('c')], [delta('ab'), delta('c')]],
  [
    'the same text, in pieces',
    [delta('abc'), again('a'), delta('b'), delta('cd')],
    [delta('abc'), delta('d')],
  ],
  [
    'another text',
    [delta('abc'), again('a'), delta('x'), delta('y')],
    [delta('abc'), again('ax'), delta('y')],
  ],
  ['the next message', [delta('a'), { seq: 1 }, again('a')], [delta('a'), { seq: 1 }, again('a')]],
])('passes on what is new when a stream begins again with %s', (_name, given, wanted) => {
  const heard = new HeardText();
  expect(given.flatMap((update) => heard.newsIn(update) ?? [])).toEqual(wanted);
});

it("replays each speaker's part, and nothing of a text that it has only a part of", () => {
  const texts = new StreamedTexts();
  const hear = (text, offset, agent = 'a') =>
    texts.hear('id', { kind: 'delta', delta: delta(text, { agent }), after: 1, offset, first: offset === 0 });
  const replayed = () =>
    texts.replay('id').map(({ delta: { agent, text }, offset }) => `${offset} ${agent} ${text}`);
  hear('late', 5);
  expect(replayed()).toEqual([]);
  hear('x', 0);
  hear('y', 1);
  hear('z', 2, 'b');
  expect(replayed()).toEqual(['0 a xy', '2 b z']);
  hear('stale', 1);
  expect(replayed()).toEqual(['0 a xy', '2 b z']);
  hear('gap', 9);
  expect(replayed()).toEqual([]);
});

it.each([
  ['in order', { ab: 0, c: 2 }, ['ab', 'c']],
  ['from where the reader has joined', { c: 2, d: 3 }, ['c', 'd']],
  ['up to a gap', { ab: 0, e: 4, f: 5 }, ['ab']],
  [
    'of a step that is made again, without the stalled one',
    { ab: 0, xyz: 0, c: 2, w: 3 },
    ['ab', '^xyz', 'w'],
  ],
  ['of a replica that gives no offsets', { ab: undefined, c: undefined }, ['ab', 'c']],
])('gives a reader the deltas %s', (_name, offsets, wanted) => {
  const order = new TextInOrder();
  const taken = Object.entries(offsets).flatMap(([text, offset]) =>
    order.take({ kind: 'delta', delta: delta(text), after: 1, offset, first: offset === 0 }),
  );
  expect(taken.map(({ delta }) => (delta.from_start ? '^' : '') + delta.text)).toEqual(wanted);
});
