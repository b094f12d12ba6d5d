#!/usr/bin/env node
import '../lean-start';
import { Command, InvalidArgumentError } from 'commander';
import { StartupError } from '../common/errors';
import { isObject, parseJson } from '../common/json';
import { VERSION } from '../common/version';
import type { ChatOptions } from './chat';
import type { CheckOptions } from './check';
import type { EvalFlags } from './eval';
import type { ProjectOptions } from './project';
import type { ServeOptions } from './serve';

const USAGE_ERROR = 2;

function httpUrl(value: string): string {
  if (!/^https?:$/.test(URL.parse(value)?.protocol ?? ''))
    throw new InvalidArgumentError('It must be an http:// or https:// URL.');
  return value;
}

function count(value: string): number {
  if (!/^[1-9]\d{0,3}$/.test(value))
    throw new InvalidArgumentError('It must be a whole number from 1 to 9999.');
  return Number(value);
}

function share(value: string): number {
  if (!/^[\d.]+$/.test(value) || !(Number(value) <= 1))
    throw new InvalidArgumentError('It must be from 0 to 1, such as 0.9.');
  return Number(value);
}

function jsonObject(value: string): object {
  const parsed = parseJson(value);
  if (!isObject(parsed))
    throw new InvalidArgumentError(`It must be a JSON object, such as '{"name": "value"}'.`);
  return parsed;
}

const program = new Command('baton')
  .description('Hosts conversational agents, and passes a live conversation between them.')
  .version(VERSION)
  .exitOverride(({ exitCode }) => process.exit(exitCode && USAGE_ERROR));

const projectCommand = (usage: string, description: string) =>
  program
    .command(usage)
    .description(description)
    .option('-c, --config <dir>', 'the config folder (default: BATON_CONFIG_DIR, or ./config)')
    .option('-m, --module <file>', 'a built Nest module that imports BatonModule and provides your plugins');

// Each command is loaded when it is run, so that --help and init need not load Nest.

projectCommand('serve', 'serve the APIs, the console and Swagger UI')
  .option('-p, --port <port>', 'the port (default: PORT, or 3000)')
  .option('-w, --watch', 'reload agents and templates when they change')
  .action(async (options: ServeOptions) => (await import('./serve.js')).serveProject(options));

program
  .command('init <dir>')
  .description('write a small working project')
  .action(async (dir: string) => (await import('./init.js')).init(dir));

projectCommand('check [dir]', 'validate a config folder, and show where each invoker setting comes from')
  .option('--strict', 'fail on a warning too')
  .action(async (config: string | undefined, options: CheckOptions) =>
    (await import('./check.js')).check(config, options),
  );

projectCommand('chat <agent>', 'talk to an agent: here, without storing anything, or on a server')
  .option('-u, --url <url>', 'a running Baton; BATON_TOKEN is sent as its key', httpUrl)
  .option('--context <json>', 'the context to start with', jsonObject)
  .option('--user-info <json>', 'the user: email, firstname, lastname and any custom_properties', jsonObject)
  .action(async (agent: string, options: ChatOptions) => (await import('./chat.js')).chat(agent, options));

projectCommand('graph [agent]', 'print the agents, or one flow, as Mermaid').action(
  async (agent: string | undefined, options: ProjectOptions) =>
    (await import('./graph.js')).graph(agent, options),
);

projectCommand(
  'eval [files...]',
  'run scenarios (.yaml) and labelled messages (.jsonl, .csv) on a scratch store',
)
  .option('-a, --agent <key>', 'who gets the labelled messages first')
  .option('--repeat <n>', 'run each case so often, and show which are unsteady', count)
  .option('--min-accuracy <x>', 'fail below this accuracy, from 0 to 1', share)
  .option('--concurrency <n>', 'conversations at a time (default: 8)', count)
  .option('--encoding <name>', 'of messages that are not Unicode (default: windows-1252)')
  .option('--json', 'print the report as JSON')
  .option('--junit <file>', 'also write it as JUnit XML')
  .option('--record <id>', 'print a conversation of --url as a scenario')
  .option('-u, --url <url>', 'a running Baton; BATON_TOKEN is sent as its key', httpUrl)
  .action(async (files: string[], flags: EvalFlags & { record?: string; url?: string }, command: Command) => {
    const { record, url } = flags;
    if (record && url && files.length === 0) return (await import('./record.js')).record(record, url);
    if (record !== undefined || url || files.length === 0)
      command.error('error: give either files to run, or --record and --url');
    // A user's module may keep timers that would hold the process.
    process.exit(await (await import('./eval.js')).evaluateFiles(files, flags));
  });

// As when the output is piped into `head`.
process.stdout.on('error', () => process.exit());

program.parseAsync().catch((error: unknown) => {
  const isExplained = error instanceof StartupError || (error instanceof Error && 'code' in error);
  console.error(isExplained ? error.message : error);
  process.exit(1);
});
