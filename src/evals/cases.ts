import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { Catalogue } from '../agents/catalogue';
import { messageOf, StartupError } from '../common/errors';
import { Problems } from '../config/problems';
import { shownPath } from '../config/text-file';
import { type LabelledMessage, readMessages } from './messages';
import { readScenario, type Scenario, unknownAgent } from './scenario';

const SCENARIO_FILE = /\.ya?ml$/i;
const MESSAGES_FILE = /\.(jsonl|ndjson|csv|tsv)$/i;
/** What Excel calls its tab-separated and UTF-16 files. In a folder, it is more likely a note. */
const TEXT_FILE = /\.txt$/i;
const MOST_PROBLEMS = 30;

/** The options are wrong, rather than a file. */
export class UsageError extends StartupError {}

interface Cases {
  scenarios: Scenario[];
  messages: LabelledMessage[];
  warnings: string[];
}

function filesAt(path: string): string[] {
  if (!statSync(path).isDirectory()) return [path];
  const names = readdirSync(path).filter(
    (name) => !/^[.~]/.test(name) && (SCENARIO_FILE.test(name) || MESSAGES_FILE.test(name)),
  );
  if (names.length === 0) throw new Error('it has no scenarios and no labelled messages');
  return names.sort().map((name) => join(path, name));
}

/** Throws with all that is wrong, before any model is paid for. */
export function readCases(
  paths: string[],
  { agent, encoding }: { agent?: string; encoding?: string },
  catalogue: Catalogue,
): Cases {
  if (agent !== undefined && !catalogue.find(agent))
    throw new StartupError(`--agent: ${unknownAgent(agent, catalogue)}`);
  const problems = new Problems();
  const cases: Cases = { scenarios: [], messages: [], warnings: [] };
  function read(file: string): void {
    if (SCENARIO_FILE.test(file)) {
      const scenario = readScenario(file, agent, catalogue, problems);
      if (scenario) cases.scenarios.push(scenario);
    } else if (!MESSAGES_FILE.test(file) && !TEXT_FILE.test(file)) {
      throw new UsageError(
        `${file} must be a scenario (.yaml), or labelled messages (.jsonl, .csv or .tsv).`,
      );
    } else if (agent === undefined) {
      throw new UsageError(`${file} holds labelled messages: give --agent, to say who gets them first.`);
    } else {
      cases.messages = cases.messages.concat(
        readMessages(file, { catalogue, problems, encoding, warnings: cases.warnings }),
      );
    }
  }
  for (const path of paths) {
    try {
      filesAt(path).forEach(read);
    } catch (error) {
      if (error instanceof StartupError) throw error;
      problems.add(shownPath(path), `cannot be read: ${messageOf(error)}`);
    }
  }
  problems.throwIfAny('The eval', MOST_PROBLEMS);
  return cases;
}
