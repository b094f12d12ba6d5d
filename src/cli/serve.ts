import { type INestApplication, Logger } from '@nestjs/common';
import { watch } from 'chokidar';
import { once } from 'node:events';
import { basename } from 'node:path';
import { Catalogue } from '../agents/catalogue';
import { messageOf } from '../common/errors';
import { BatonConfig } from '../config/baton-config';
import { pageUrlsOf, serve } from '../server';
import { type ProjectOptions, rootModule } from './project';

export type ServeOptions = ProjectOptions & { port?: string; watch?: boolean };

/** An editor saves in several steps, and a checkout changes many files. */
const SETTLE_MS = 100;

async function reloadOnChange(app: INestApplication): Promise<void> {
  const [logger, catalogue] = [new Logger('Watch'), app.get(Catalogue)];
  const reload = () =>
    catalogue.load().then(
      () => {
        for (const warning of catalogue.contents.warnings) logger.warn(warning);
        logger.log('Reloaded the agents and templates');
      },
      (error: unknown) => console.error(`Not reloaded; the old agents stay. ${messageOf(error)}`),
    );
  let timer: NodeJS.Timeout | undefined;
  const watcher = watch(app.get(BatonConfig).directory, {
    ignoreInitial: true,
    ignored: /\/(node_modules|\.git)\b|\.db\b/,
  });
  watcher.on('all', (_event, path) => {
    if (/^baton\.ya?ml$/.test(basename(path))) logger.warn('baton.yaml has changed: restart to apply it');
    clearTimeout(timer);
    timer = setTimeout(() => void reload(), SETTLE_MS);
  });
  await once(watcher, 'ready');
}

export async function serveProject(options: ServeOptions): Promise<void> {
  const app = await serve(await rootModule(options, { PORT: options.port }));
  if (options.watch) await reloadOnChange(app);
  const pages = await pageUrlsOf(app);
  console.log(`\n  Console     ${pages.console}\n  Swagger UI  ${pages.docs}\n`);
}
