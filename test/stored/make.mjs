// Stores a few conversations with the built service: node test/stored/make.mjs format-N postgres://…
// The database must be empty, and pg_dump must be installed.
import Sqlite from 'libsql';
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ScriptedModel, startBaton, toolCall } from '../../dist/testing/index.js';

const [format, postgresUrl] = process.argv.slice(2);
const target = join(import.meta.dirname, format);
mkdirSync(target);

async function fill(databaseUrl) {
  const model = new ScriptedModel(toolCall('refund', { order: 7 }), () => new Promise(() => undefined));
  const baton = await startBaton({
    databaseUrl,
    configDir: join(import.meta.dirname, 'config'),
    models: { default: model },
  });
  const post = (path, body, headers) =>
    fetch(`${baton.url}/v1/${path}`, {
      method: 'POST',
      headers: { 'content-type': 'application/json', ...headers },
      body: JSON.stringify(body),
    }).then((response) => response.json());
  const talk = async (opening, text, headers) =>
    post(`conversations/${(await post('conversations', opening)).id}/messages`, { text }, headers);

  await talk(
    { agent: 'front', user_info: { email: 'ada@example.com', firstname: 'Ada', lastname: 'Lovelace' } },
    'naïve \u0000 😀',
  );
  await talk({ agent: 'shop', context: { plan: 'pro' } }, 'refund');
  await post(
    `desk/${(await post('conversations', { agent: 'person' }, { 'idempotency-key': 'kept' })).id}/claim`,
    {},
  );
  await talk({ agent: 'thinker' }, 'think', { prefer: 'respond-async' });
  await baton.close();
}

const scratch = mkdtempSync(join(tmpdir(), 'baton-'));
await fill(`sqlite:${join(scratch, 'baton.db')}`);
new Sqlite(join(scratch, 'baton.db')).prepare('vacuum into ?').run([join(target, 'baton.db')]);
rmSync(scratch, { recursive: true });

// The queue's schema is left out: it holds only nudges, and BullMQ migrates it.
await fill(postgresUrl);
const dump = execFileSync(
  'pg_dump',
  ['--inserts', '--no-owner', '--no-privileges', '--exclude-schema=baton_queue', postgresUrl],
  { encoding: 'utf8' },
);
writeFileSync(join(target, 'postgres.sql'), dump.replace(/^(--|\\).*\n/gm, '').replace(/\n{3,}/g, '\n\n'));
