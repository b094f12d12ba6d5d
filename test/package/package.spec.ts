import { join } from 'node:path';
import { pathToFileURL } from 'node:url';

import { lines } from '../support/client';
import { routines } from '../support/models';
import { providerServer } from '../support/providers';
import { folder, ROOT } from '../support/scratch';
import { serviceProcess } from '../support/service';
import { inFolder, packedBaton } from './npm';

jest.setTimeout(900_000);

async function projectWith(packages, base?) {
  const project = folder({ 'package.json': '{"private": true}' }, base);
  await inFolder(project, 'npm', ['install', ...packages]);
  return project;
}

let packed, installed;
beforeAll(async () => {
  packed = await packedBaton();
  installed = await projectWith([packed]);
});

it.each(['npm pack', 'a git URL'])(
  'runs the example transfer and the console, installed from %s',
  async (source) => {
    const project =
      source === 'npm pack' ? installed : await projectWith([`git+${pathToFileURL(ROOT).href}`]);
    const script = join(project, 'node_modules/.bin/baton');
    await inFolder(project, script, ['init', '.']);
    const baton = await serviceProcess({}, { script, args: ['serve'], cwd: project });
    const chat = await baton.talkTo('front');
    await chat.say('my bill');
    expect(lines(await chat.say('done')).slice(-2)).toEqual([
      'billing => front',
      'front: Welcome back. Is there anything else?',
    ]);
    for (const path of ['/', '/console/app.js', '/console/app.css', '/widget.js', '/docs'])
      expect([path, (await baton.request('GET', path)).status]).toEqual([path, 200]);
  },
);

it('calls the Responses API as it is installed, and names the package that another provider needs', async () => {
  const server = await providerServer();
  server.mock.on({}, { content: 'Hello' });
  const serve = (key) => {
    const BATON_CONFIG_DIR = folder({
      ...routines({ a: {} }),
      'baton.yaml': { models: { default: server.model(key) } },
    });
    return serviceProcess(
      { BATON_CONFIG_DIR },
      { script: join(installed, 'node_modules/.bin/baton'), args: ['serve'], cwd: installed },
    );
  };
  expect(lines(await (await (await serve('azure')).talkTo('a')).say('hi'))[1]).toBe('a: Hello');
  await expect(serve('anthropic')).rejects.toThrow('npm install @ai-sdk/anthropic@3');
});

describe("in a user's own Nest app", () => {
  let project;
  beforeAll(async () => {
    project = await projectWith(
      [packed, '@nestjs/platform-express@11', 'typescript@5.9', '@types/node@20'],
      join(__dirname, 'app'),
    );
    await inFolder(project, 'node_modules/.bin/tsc', []);
  });

  it.each(['express', 'fastify'])(
    'serves its routes on %s, and leaves the routes of the app alone',
    async (PLATFORM) => {
      const app = await serviceProcess({ PLATFORM }, { script: join(project, 'dist/main.js'), cwd: project });
      expect(lines(await (await app.talkTo('loud')).say('hi'))).toEqual(['user: hi', 'loud: HI']);
      const stream = await app.stream('POST', `${(await app.talkTo('adder')).path}/messages`, {
        text: 'sum',
      });
      await stream.ended;
      expect(lines(stream).at(-1)).toBe('adder: It is 3');
      expect(await app.ok('GET', '/own/agents')).toEqual(['loud', 'adder']);

      const foreign = { origin: 'https://elsewhere.example' };
      expect((await app.request('POST', '/v1/conversations', { agent: 'loud' }, foreign)).body.code).toBe(
        'forbidden',
      );
      expect((await app.request('POST', '/v1/conversations', { agnet: 'loud' })).body.code).toBe(
        'invalid_request',
      );
      expect(await app.ok('POST', '/own/echo', { anything: 1 }, foreign)).toEqual({ anything: 1 });
      expect((await app.request('GET', '/own/missing')).body).toMatchObject({
        statusCode: 404,
        error: 'Not Found',
      });
      expect((await app.request('GET', '/metrics')).status).toBe(PLATFORM === 'express' ? 200 : 404);
    },
  );
});
