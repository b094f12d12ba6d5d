import { BatonClient } from '../../src/client';
import { line, lines } from '../support/client';
import { ROOT } from '../support/scratch';
import { foreignServer } from '../support/servers';
import { service } from '../support/service';

let baton;
beforeAll(async () => {
  baton = await service({ base: `${ROOT}/config` });
});

/** Passes every request on, but cuts every second answer off after its first frame. */
async function lossyLink() {
  const link = await foreignServer(
    async ({ method, url, body, headers: { host, connection, ...headers } }, response) => {
      const isCut = link.requests.length % 2 === 1;
      const answer = await fetch(baton.url + url, { method, headers, body: body || undefined });
      response.writeHead(answer.status, { 'content-type': answer.headers.get('content-type') });
      try {
        for await (const text of answer.body.pipeThrough(new TextDecoderStream())) {
          if (isCut)
            return void response.write(text.slice(0, text.indexOf('\n\n') + 2), () => response.destroy());
          response.write(text);
        }
      } finally {
        if (!isCut) response.end();
      }
    },
  );
  return new BatonClient({ url: link.url });
}

it('sends each message once, and hears each event once, over a link that loses answers', async () => {
  const client = await lossyLink();
  const { id } = await client.start({ agent: 'front' });
  const heard = [];
  const turn = await client.send(id, 'my bill', { onEvent: (event) => heard.push(event) });
  expect([turn.agent, heard]).toEqual(['billing', turn.events]);
  expect((await client.transcript(id)).map(line)).toEqual([
    expect.stringContaining('Welcome'),
    ...lines(turn),
  ]);
});

it('follows a conversation across a cut', async () => {
  const chat = await baton.talkTo('front');
  const turn = await chat.say('my bill');
  const seqs = [];
  for await (const { seq } of (await lossyLink()).follow(chat.id))
    if (seqs.push(seq) > turn.events.length) break;
  expect(seqs).toEqual([1, 2, 3, 4]);
});

it('throws a refusal with its code, without trying again', async () => {
  await expect(new BatonClient({ url: `${baton.url}/` }).send('../agents', 'x')).rejects.toMatchObject({
    status: 404,
    code: 'conversation_not_found',
  });
});

it("throws when a guest's hour is used up, and does not wait it out", async () => {
  const guests = { secret: 'a-dummy-secret-for-this-test', posts_per_hour: 1 };
  const { url } = await service({ base: `${ROOT}/config`, files: { 'baton.yaml': { auth: { guests } } } });
  const { token } = await new BatonClient({ url }).request<{ token: string }>('POST', '/v1/guests');
  const client = new BatonClient({ url, token });
  const { id } = await client.start({ agent: 'front' });
  await expect(client.send(id, 'hello')).rejects.toMatchObject({ status: 429, code: 'rate_limited' });
});
