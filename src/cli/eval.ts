import 'reflect-metadata';
import { Global, type INestApplication, Module } from '@nestjs/common';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { OPTION_OVERRIDES } from '../baton-options';
import { StartupError } from '../common/errors';
import { UsageError } from '../evals/cases';
import { messageResults, reportOf } from '../evals/report';
import { type EvalOptions, runCases, SCRATCH_STORE } from '../evals/run-cases';
import { RehearsalModule } from '../evals/stand-ins';
import { toJunit } from '../evals/to-junit';
import { printable, toText } from '../evals/to-text';
import { create } from '../server';
import { type ProjectOptions, rootModule } from './project';

export interface EvalFlags extends ProjectOptions, Omit<EvalOptions, 'onProgress'> {
  json?: boolean;
  junit?: string;
}

const BAR_WIDTH = 30;
const CLEAR_LINE = '\r\x1b[K';

const printableLines = (text: string) => text.split('\n').map(printable).join('\n');

@Global()
@Module({})
class EvalModule {}

/** It opens no port. The store is overridden, since a user's module may name its database in code. */
async function prepare(options: ProjectOptions): Promise<INestApplication> {
  const variables = { BATON_HOST: '127.0.0.1', BATON_ROLE: 'all', OTEL_SDK_DISABLED: 'true' };
  const app = await create({
    module: EvalModule,
    imports: [RehearsalModule, await rootModule(options, variables)],
    providers: [{ provide: OPTION_OVERRIDES, useValue: { databaseUrl: SCRATCH_STORE } }],
    exports: [OPTION_OVERRIDES],
  });
  app.useLogger(false);
  return app;
}

function drawProgress(done: number, total: number): void {
  if (done % Math.ceil(total / 200) !== 0 && done < total) return;
  const bar = '#'.repeat(Math.floor((BAR_WIDTH * done) / total)).padEnd(BAR_WIDTH, '-');
  process.stderr.write(done < total ? `\r[${bar}] ${done}/${total}` : CLEAR_LINE);
}

/** Gives the exit code. */
export async function evaluateFiles(files: string[], flags: EvalFlags): Promise<number> {
  const print = process.stdout.write.bind(process.stdout);
  // What a plugin prints must not get into the report.
  process.stdout.write = process.stderr.write.bind(process.stderr);
  const app = await prepare(flags);
  try {
    await app.init();
    const runs = await runCases(app, files, {
      ...flags,
      onProgress: process.stderr.isTTY ? drawProgress : undefined,
    });
    const report = reportOf(runs, flags.minAccuracy);
    for (const warning of report.warnings) console.error(printable(warning));
    const output = flags.json ? `${printableLines(JSON.stringify(report, null, 2))}\n` : toText(report);
    await new Promise((written) => print(output, written));
    if (flags.junit) {
      mkdirSync(dirname(flags.junit), { recursive: true });
      writeFileSync(flags.junit, toJunit(report, messageResults(runs)));
    }
    return report.passed ? 0 : 1;
  } catch (error) {
    if (!(error instanceof StartupError)) throw error;
    console.error(printableLines(error.message));
    return error instanceof UsageError ? 2 : 1;
  } finally {
    await app.close().catch(() => undefined);
  }
}
