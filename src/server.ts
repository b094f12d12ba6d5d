import {
  ConsoleLogger,
  type DynamicModule,
  type INestApplication,
  Logger,
  type LogLevel,
  type Type,
} from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import type { NestFastifyApplication } from '@nestjs/platform-fastify';
import { createAdapter, readBodies } from './api/http/fastify-setup';
import { RefusalFilter } from './api/http/refusal.filter';
import { serveOpenApi } from './api/openapi';
import { BatonModule } from './baton.module';
import { StartupError } from './common/errors';
import { BatonConfig } from './config/baton-config';

const LEVELS: Record<string, LogLevel[]> = { trace: ['verbose'], info: ['log'], silent: [] };

/** Serves a module that imports `BatonModule`, the way that `node dist/main.js` serves Baton alone. */
export async function serve(root: Type | DynamicModule = BatonModule.forRoot()): Promise<INestApplication> {
  const app = await NestFactory.create<NestFastifyApplication>(root, createAdapter(), {
    logger: ['error'],
    bodyParser: false,
    abortOnError: false,
  });
  const { PORT, BATON_HOST, BATON_LOG_LEVEL } = app.get(BatonConfig).variables;
  readBodies(app);
  app.useGlobalFilters(app.get(RefusalFilter));
  serveOpenApi(app);
  try {
    await app.init();
    app.useLogger(new ConsoleLogger({ logLevels: LEVELS[BATON_LOG_LEVEL] ?? [BATON_LOG_LEVEL as LogLevel] }));
    await app.listen(PORT, BATON_HOST);
  } catch (error) {
    await app.close().catch(() => undefined);
    const { syscall, message } = error as NodeJS.ErrnoException;
    throw syscall
      ? new StartupError(`Cannot listen on ${BATON_HOST}:${PORT} (BATON_HOST, PORT): ${message}`)
      : error;
  }
  new Logger('Baton').log(`Swagger UI is at ${await app.getUrl()}/docs`);
  return app;
}
