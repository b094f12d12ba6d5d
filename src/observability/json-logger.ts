import type { LoggerService } from '@nestjs/common';
import { type Level, type Logger, pino } from 'pino';
import { isObject } from '../common/json';

/** Nest's own account of its start says nothing that an operator needs. */
const FRAMEWORK = new Set([
  'NestFactory',
  'NestApplication',
  'InstanceLoader',
  'RoutesResolver',
  'RouterExplorer',
]);

/** Lines about requests and turns are written together, since a write costs more than making one. */
const HOLD_MS = 50;
let held = '';

function flush(): void {
  if (held) process.stdout.write(held);
  held = '';
}

process.on('exit', flush);

/** One JSON object a line. A message may be an object of fields, with its words in `msg`. */
export class JsonLogger implements LoggerService {
  private readonly pino: Logger;

  constructor(level: string) {
    const formatters = { level: (label: string) => ({ level: label }) };
    this.pino = pino(
      { level, base: undefined, formatters, timestamp: pino.stdTimeFunctions.isoTime },
      { write: (line) => this.hold(line) },
    );
  }

  private hold(line: string): void {
    if (!held) setTimeout(flush, HOLD_MS).unref();
    held += line;
  }

  log = this.writer('info');
  warn = this.writer('warn');
  error = this.writer('error');
  fatal = this.writer('fatal');
  debug = this.writer('debug');
  verbose = this.writer('trace');

  private writer(level: Level) {
    return (message: unknown, ...rest: unknown[]): void => {
      const context = rest.at(-1);
      if (level === 'info' && FRAMEWORK.has(context as string)) return;
      const fields = isObject(message) && !(message instanceof Error) ? message : { msg: String(message) };
      this.pino[level]({ context, ...fields, stack: rest.length > 1 ? rest[0] : undefined });
      if (!(level === 'info' && isObject(message))) flush();
    };
  }
}
