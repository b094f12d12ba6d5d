import { execFile } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { folder, ROOT } from '../support/scratch';

export const QUIET = {
  SCARF_ANALYTICS: 'false',
  npm_config_audit: 'false',
  npm_config_prefer_offline: 'true',
};

export function inFolder(cwd, command, args, env = {}) {
  return promisify(execFile)(command, args, { cwd, env: { ...process.env, ...QUIET, ...env } }).catch(
    ({ message, stdout }) =>
      // A package that is new to npm's cache may need a version that is newer than the cached list of another.
      message.includes('ETARGET') && !env.npm_config_prefer_offline
        ? inFolder(cwd, command, args, { ...env, npm_config_prefer_offline: 'false' })
        : Promise.reject(new Error(message + stdout)),
  );
}

/** The file that `npm pack` makes of what was last built. */
export async function packedBaton() {
  const destination = folder();
  await inFolder(ROOT, 'npm', ['pack', '--ignore-scripts', '--pack-destination', destination]);
  return join(destination, readdirSync(destination)[0]);
}
