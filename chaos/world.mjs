// What stands around the services: a model, a bank, and the processes themselves.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { freePort } from '../test/support/postgres.mjs';

function replyTo(messages) {
  const calling = (name, args) => ({
    tool_calls: [{ id: '1', function: { name, arguments: JSON.stringify(args) } }],
  });
  const { role, content } = messages.at(-1);
  if (role === 'tool' || content === 'leave') return calling('transfer_back', {});
  return content.startsWith('pay ')
    ? calling('pay', { order: content.slice(4) })
    : { content: 'Billing here' };
}

/** Slow enough that faults find calls in flight. `payments` counts the calls for each order. */
export async function startBackends(random) {
  const payments = new Map();
  const server = createServer(async (request, response) => {
    const body = await text(request).catch(() => '');
    if (!body) return;
    if (request.url === '/pay') payments.set(body, (payments.get(body) ?? 0) + 1);
    await sleep(random() * 150);
    response.end(
      request.url === '/pay'
        ? 'Paid'
        : JSON.stringify({ choices: [{ message: replyTo(JSON.parse(body).messages) }] }),
    );
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    payments,
    close: () => server.close().closeAllConnections(),
  };
}

export async function startReplica(env) {
  const port = await freePort();
  const replica = { url: `http://127.0.0.1:${port}`, crashes: 0 };
  let child, exited;

  async function start() {
    child = spawn(process.execPath, [join(import.meta.dirname, '../dist/main.js')], {
      env: {
        ...env,
        PORT: port,
        BATON_LOG_LEVEL: 'error',
        BATON_CONFIG_DIR: join(import.meta.dirname, 'config'),
      },
      stdio: ['ignore', 'inherit', 'inherit'],
    });
    exited = once(child, 'exit').then(([, signal]) => (replica.crashes += signal === 'SIGKILL' ? 0 : 1));
    while (!(await fetch(`${replica.url}/health/ready`).catch(() => undefined))?.ok) {
      if (child.exitCode !== null) throw new Error('A replica did not start');
      await sleep(100);
    }
  }

  const kill = () => (child.kill('SIGKILL'), exited);
  process.on('exit', kill);
  await start();
  return Object.assign(replica, {
    kill,
    restart: () => kill().then(start),
    async pause(ms) {
      child.kill('SIGSTOP');
      await sleep(ms);
      child.kill('SIGCONT');
    },
  });
}
