import { randomUUID } from 'node:crypto';
import { Database } from '../../../src/store/database';
import { atDesk, withKeys } from '../../support/callers';
import { until } from '../../support/scratch';
import { foreignServer } from '../../support/servers';
import { freshDatabase, service } from '../../support/service';

const NEWS = '/v1/handoffs/news';
const DESK = { 'agents/desk.yaml': { human: {} } };
const onPostgres = globalThis.STORE === 'postgres' ? it : it.skip;

describe('conversations at a far desk', () => {
  let far, link, startFar, startNear;

  async function pass({ method, url, body, headers: { host, connection, ...headers } }, response) {
    try {
      const answer = await fetch((link.target ?? far).url + url, {
        method,
        headers,
        body: body || undefined,
      });
      const text = await answer.text();
      response.writeHead(answer.status).end(text);
    } catch {
      response.destroy();
    }
  }

  beforeEach(async () => {
    const [here, there] = [await freshDatabase(), await freshDatabase()];
    link = await foreignServer((request, response) => (link.fault ?? pass)(request, response));
    const remote = { protocol: 'baton', url: link.url, token: 'partner-key' };
    startFar = () => withKeys({ files: DESK, databaseUrl: there });
    startNear = (more = {}) =>
      service({ files: { 'agents/desk.yaml': { remote, ...more } }, databaseUrl: here });
    far = await startFar();
  });

  /** Claimed, and with the id that it has there. */
  async function waiting(near) {
    const chat = await near.talkTo('desk');
    const { conversations } = await far.backend.ok('GET', '/v1/conversations');
    await atDesk(far.sam, conversations[0].id, {});
    return { ...chat, there: conversations[0].id };
  }

  const openQuestions = () => link.requests.filter(({ url, closed }) => url === NEWS && !closed);
  const askedAbout = ({ there }) => openQuestions().filter(({ json }) => there in json.after).length;
  const syncs = () =>
    link.requests.filter(({ body }) => body.includes('"sync"')).map(({ url }) => url.split('/')[3]);
  const reply = ({ there }, text) => far.sam.ok('POST', `/v1/desk/${there}/messages`, { text });
  const heard = (chat, text) => until(async () => (await chat.transcript()).includes(`desk: ${text}`));

  it('are asked only when they have news, and no longer once they have left', async () => {
    const near = await startNear();
    const [quiet, lively, lost] = [await waiting(near), await waiting(near), await waiting(near)];
    // Each claim is news.
    await until(() => new Set(syncs()).size === 3 && [quiet, lively, lost].every(askedAbout));
    const before = syncs().length;
    await reply(lively, 'Hello');
    await heard(lively, 'Hello');
    await lively.say('Hi');
    await reply(lively, 'Again');
    await heard(lively, 'Again');
    expect(await lively.transcript()).toEqual(['desk: Hello', 'user: Hi', 'desk: Again']);
    expect(new Set(syncs().slice(before))).toEqual(new Set([lively.there]));

    await far.sam.ok('POST', `/v1/desk/${lively.there}/close`);
    await far.backend.ok('DELETE', `/v1/conversations/${lost.there}`);
    await until(() => askedAbout(quiet) && !askedAbout(lively) && !askedAbout(lost));
    await until(async () => (await lively.get()).status === 'ended');
    expect(syncs().slice(before)).not.toContain(quiet.there);
  });

  it('hear once what was said while either side was away', async () => {
    let near = await startNear();
    const first = await waiting(near);
    await until(() => askedAbout(first));
    await far.close();
    far = await startFar();
    await reply(first, 'One');
    await heard(first, 'One');
    await near.close();
    await reply(first, 'Two');
    near = await startNear();
    await heard(near.conversation(first), 'Two');
    expect(await near.conversation(first).transcript()).toEqual(['desk: One', 'desk: Two']);
  });

  it('are asked one by one while the far side lacks the route for news, and together once it has it', async () => {
    link.fault = (request, response) =>
      request.url === NEWS ? void response.writeHead(404).end('{}') : pass(request, response);
    const chat = await waiting(await startNear());
    await reply(chat, 'One');
    await heard(chat, 'One');
    link.fault = undefined;
    await until(() => askedAbout(chat));
    await reply(chat, 'Two');
    await heard(chat, 'Two');
  });

  it('keep their when_idle', async () => {
    const chat = await waiting(await startNear({ when_idle: [{ seconds: 1, say: 'Still there?' }] }));
    await heard(chat, 'Still there?');
    await reply(chat, 'Hello');
    await heard(chat, 'Hello');
  });

  it('are heard from if they were stored with the alarm of the previous release', async () => {
    const near = await startNear();
    const chat = await waiting(near);
    const sql = `update conversations set wake_at = 1000, body = replace(body, '"wakeAt":0', '"wakeAt":1000')`;
    await near.app.get(Database).transact([{ sql, parameters: [] }]);
    await near.close();
    const again = (await startNear()).conversation(chat);
    await reply(chat, 'Hello');
    await heard(again, 'Hello');
  });

  it('go to the agent that has taken the place of their remote', async () => {
    const near = await startNear();
    const chat = await waiting(near);
    await near.close();
    const again = await startNear({ remote: undefined, human: {} });
    await until(async () => (await again.ok('GET', '/v1/desk')).conversations[0]?.id === chat.id);
  });

  onPostgres('hear each reply once with two replicas on each side, and when one has gone', async () => {
    link.target = await startFar();
    const [one, two] = [await startNear(), await startNear()];
    const chat = await waiting(one);
    for (const text of ['One', 'Two']) {
      await until(() => askedAbout(chat) === 2);
      await reply(chat, text);
      await heard(chat, text);
    }
    await one.close();
    await reply(chat, 'Three');
    await heard(two.conversation(chat), 'Three');
    expect(await two.conversation(chat).transcript()).toEqual(['desk: One', 'desk: Two', 'desk: Three']);
  });
});

describe(`POST ${NEWS}`, () => {
  let far;
  beforeAll(async () => {
    far = await withKeys({ files: { ...DESK, 'baton.yaml': { limits: { open_streams: 2 } } } });
  });

  async function handedBy(sender) {
    const { id, after } = await sender.ok('POST', '/v1/handoffs', { agent: 'desk' });
    const turn = await sender.stream('POST', `/v1/handoffs/${id}/turns`, { type: 'start', after });
    await turn.ended;
    return { id, after: turn.events.at(-1).after };
  }
  const news = async (sender, after, wait_ms?) => (await sender.ok('POST', NEWS, { after, wait_ms })).ids;

  it("tells a partner the same of somebody else's conversation as of none", async () => {
    const [own, other, none] = [await handedBy(far.partner), await handedBy(far.backend), randomUUID()];
    const after = { [own.id]: own.after, [other.id]: 1000, [none]: 1000 };
    expect([await news(far.partner, after), await news(far.backend, after)]).toEqual([
      [other.id, none],
      [none],
    ]);
  });

  it('waits for news, but not without room for a stream', async () => {
    const { id, after } = await handedBy(far.partner);
    expect(await news(far.partner, { [id]: after }, 20)).toEqual([]);
    const both = [news(far.partner, { [id]: after }, 60_000), news(far.partner, { [id]: after }, 60_000)];
    expect(await Promise.race(both)).toEqual([]);
    await atDesk(far.sam, id, { messages: { text: 'Hello' } });
    expect((await Promise.all(both)).flat()).toEqual([id]);
  });

  it.each([
    ['after', {}],
    ['after', { after: [] }],
    ['after', { after: { "x' or 1": 0 } }],
    ['after', { after: { [randomUUID()]: -1 } }],
    ['after', { after: { [randomUUID()]: '1' } }],
    ['after', { after: Object.fromEntries(Array.from({ length: 201 }, () => [randomUUID(), 0])) }],
    ['wait_ms', { after: {}, wait_ms: 60_001 }],
  ])('refuses a bad %s (%#)', async (field, request) => {
    const { status, body } = await far.partner.request('POST', NEWS, request);
    expect([status, body.detail]).toEqual([422, expect.stringContaining(field)]);
  });
});
