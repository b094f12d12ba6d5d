import { appendFileSync, cpSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { StartupError } from '../common/errors';
import { PACKAGE_ROOT } from '../common/version';

export function init(dir: string): void {
  const config = join(dir, 'config');
  if (existsSync(config)) throw new StartupError(`${config} is already there, so nothing was written.`);
  cpSync(join(PACKAGE_ROOT, 'config'), config, { recursive: true });
  const ignore = join(dir, '.gitignore');
  const ignored = existsSync(ignore) ? readFileSync(ignore, 'utf8') : '';
  const missing = ['data/', '.env'].filter((line) => !ignored.split(/\r?\n/).includes(line));
  appendFileSync(ignore, (/[^\n]$/.test(ignored) ? '\n' : '') + missing.map((line) => `${line}\n`).join(''));
  console.log(`Wrote ${config}: a front desk, billing, a human desk and a shop.

${dir === '.' ? 'Try' : `In ${dir}, try`}:
  npx baton chat front      and ask about a bill
  npx baton serve --watch   for the console and Swagger UI

The shop needs a model: put OPENAI_API_KEY=… in a file named .env.
To build a team of your own, follow ${join(PACKAGE_ROOT, 'docs', 'tutorial.md')}`);
}
