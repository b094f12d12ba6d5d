import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { samplesOf } from '../docs/manual';
import { groups, oneCall } from '../support/agents';
import { lines } from '../support/client';
import { call } from '../support/models';
import { folder, ROOT } from '../support/scratch';
import { foreignServer } from '../support/servers';
import { serviceProcess } from '../support/service';
import { inFolder, packedBaton } from './npm';

jest.setTimeout(900_000);

const blocksIn = (page) => samplesOf(page).map(({ text }) => text);

const { peerDependencies, peerDependenciesMeta } = JSON.parse(
  readFileSync(join(ROOT, 'package.json'), 'utf8'),
);
const OPTIONAL = Object.keys(peerDependenciesMeta).map((name) => name + '@' + peerDependencies[name]);

let project;
beforeAll(async () => {
  const parent = folder();
  await inFolder(parent, join(ROOT, 'node_modules/.bin/nest'), [
    'new',
    'app',
    '--strict',
    '--skip-git',
    '--skip-install',
    '--package-manager',
    'npm',
  ]);
  project = join(parent, 'app');
  await inFolder(project, 'npm', ['install', await packedBaton(), 'zod', ...OPTIONAL]);
  await inFolder(project, 'node_modules/.bin/baton', ['init', '.']);
  cpSync(join(__dirname, 'scaffold'), project, { recursive: true });
  writeFileSync(join(project, 'src/crm.ts'), blocksIn('docs/invokers.md')[0]);

  const file = join(project, 'src/app.module.ts');
  const module = readFileSync(file, 'utf8')
    .replace('imports: []', "imports: [BatonModule.forRoot({ console: '/baton' })]")
    .replace('providers: [AppService]', 'providers: [AppService, SupportService, CrmClient, CrmInvoker]');
  writeFileSync(
    file,
    `import { BatonModule } from 'baton-agents';
import { CrmClient, CrmInvoker } from './crm';
import { SupportService } from './support.service';
${module}`,
  );
  await inFolder(project, 'npm', ['run', 'build']);
});

it("passes the scaffold's own tests beside ours, with its Jest settings", async () => {
  const { publicKey, privateKey } = await generateKeyPair('ES256');
  const outside = await foreignServer(async (request) => {
    if (request.url === '/keys') return { keys: [await exportJWK(publicKey)] };
    const { role, content } = request.json.messages.at(-1);
    const message =
      role === 'tool' ? { content } : { tool_calls: [{ function: call('weather_today', { city: 'Oslo' }) }] };
    return { choices: [{ message }] };
  });
  const TOKEN = await new SignJWT({ iss: outside.url, aud: 'baton', sub: 'ada' })
    .setExpirationTime('1h')
    .setProtectedHeader({ alg: 'ES256' })
    .sign(privateKey);
  const env = {
    TOKEN,
    OUTSIDE_URL: outside.url,
    MCP_SERVER: join(ROOT, 'test/kinds/routine/mcp-server.mjs'),
  };

  const [unit, endToEnd] = [
    await inFolder(project, 'npm', ['test'], env),
    await inFolder(project, 'npm', ['run', 'test:e2e']),
  ];
  expect([unit.stderr, endToEnd.stderr]).toEqual([
    expect.stringContaining('4 passed, 4 total'),
    expect.stringContaining('1 passed, 1 total'),
  ]);
  expect(unit.stderr + endToEnd.stderr).not.toMatch(/did not exit|failed to exit/);
  const readme = blocksIn('README.md').find((block) => block.startsWith('front:'));
  expect(lines(JSON.parse(readFileSync(join(project, 'transcript.json'), 'utf8')))).toEqual(
    readme.trim().split('\n'),
  );
});

it.each([
  ['its own main', 'dist/main.js', []],
  ['the command', 'node_modules/.bin/baton', ['serve', '--module', 'dist/app.module.js']],
])("serves the app's page, the console and the manual's plugin from %s", async (_name, script, args) => {
  const crm = await foreignServer(({ url }) => `Asked for ${url}`);
  const BATON_CONFIG_DIR = folder({
    ...groups({ crm: { type: 'crm', url: crm.url.replace('127.0.0.1', 'localhost') } }),
    'agents/a.yaml': oneCall('crm/input.jinja2'),
  });
  const app = await serviceProcess(
    { BATON_CONFIG_DIR },
    { script: join(project, script), args, cwd: project },
  );
  expect([await app.ok('GET', '/'), await app.ok('GET', '/baton')]).toEqual([
    'Hello World!',
    expect.stringContaining('<title>Baton'),
  ]);
  expect(lines(await (await app.talkTo('a')).say('Ada & co'))[1]).toBe(
    'a: Asked for /customers?q=Ada+%26+co',
  );
});
