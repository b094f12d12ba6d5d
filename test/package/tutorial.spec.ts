import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { launchChromium } from '../browser/chromium';
import { widgetOn } from '../browser/shop';
import { brokenLinksIn, pagesIn, samplesOf } from '../docs/manual';
import { defer, folder, until } from '../support/scratch';
import { freePort } from '../support/servers';
import { packedBaton, QUIET } from './npm';

// A reader of docs/tutorial.md who has no API key. Only the ports and the source of the package are not the page's.

jest.setTimeout(900_000);

const TYPED = /^you: (.*)$/gm;
const ports = {};
let cwd, conversation;

function shell(script, input = '') {
  const inherited = Object.entries(process.env).filter(([name]) => !/^(OPENAI|BATON)_/.test(name));
  const env = { ...Object.fromEntries(inherited), ...QUIET, PORT: ports[3000] };
  // In a group of its own, so that what npx starts ends with it.
  const child = spawn('sh', ['-ec', script], { cwd, env, detached: true });
  const run = { child, output: '', closed: once(child, 'close') };
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (run.output += chunk));
  child.stdin.end(input);
  return run;
}

async function leaveRunning(script) {
  const run = shell(script);
  const isOver = () => run.child.exitCode !== null;
  defer(() => (isOver() || process.kill(-run.child.pid, 'SIGKILL'), run.closed));
  await until(() => isOver() || run.output.includes('http://127.0.0.1:'));
  if (isOver()) throw new Error(`${script}\n${run.output}`);
}

/** `shown` is the terminal as the page shows it, with what the reader types. */
async function runToItsEnd(script, shown) {
  const run = shell(script, [...(shown ?? '').matchAll(TYPED)].map(([, line]) => `${line}\n`).join(''));
  const [code] = await run.closed;
  if (code !== 0) throw new Error(`${script}\n${run.output}`);
  if (shown) expect(run.output.trim()).toBe((conversation = shown));
  cwd = join(cwd, /\bcd (\S+)/.exec(script)?.[1] ?? '');
  return run.output;
}

it('takes a reader from baton init to a tested team, with a handoff, a tool and the widget', async () => {
  for (const port of [3000, 4010, 8080]) ports[port] = await freePort();
  const packed = await packedBaton();
  const steps = samplesOf('docs/tutorial.md').map(({ text, ...step }) => ({
    ...step,
    text: text.replace(/\b\d{4}\b/g, (number) => ports[number] ?? number).replace(/git\+file:\S+/, packed),
  }));
  cwd = folder();
  let printed = '';
  for (const [index, { lang, file, text }] of steps.entries()) {
    const next = steps[index + 1];
    if (file) {
      mkdirSync(dirname(join(cwd, file)), { recursive: true });
      writeFileSync(join(cwd, file), `${text}\n`);
    } else if (lang !== 'sh') expect([steps[index - 1].lang, lang]).toEqual(['sh', 'text']);
    else if (text.includes('# leave it running')) await leaveRunning(text);
    else printed += await runToItsEnd(text, next?.lang === 'text' ? next.text : undefined);
  }
  expect(printed).toMatch(/pass 1\n.*fail 0\n/);

  const page = await (await launchChromium()).newPage();
  const widget = widgetOn(page);
  await page.goto(`http://127.0.0.1:${ports[8080]}`);
  await widget.open();
  const messages = [...conversation.matchAll(/^(\w+): (.*)$/gm)];
  expect(messages).toHaveLength(5);
  for (const [, who, words] of messages) await (who === 'you' ? widget.say(words) : widget.shown(words));
  await page.reload();
  await widget.shown(messages.at(-1)[2]);

  const installed = join(cwd, 'node_modules/baton-agents');
  expect([pagesIn(installed), brokenLinksIn(installed)]).toEqual([pagesIn(), []]);
});
