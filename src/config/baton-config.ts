import { ConfigService } from '@nestjs/config';
import { existsSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { parseEnv } from 'node:util';
import type { z } from 'zod';
import { unknownKey } from './key-hints';
import { type Place, Problems } from './problems';
import { check, freeForm } from './schema';
import { environmentVariables, fileSections, type Limits, type Settings, type Variables } from './settings';
import { warnOfStrayFiles } from './stray-files';
import { readTextFile, shownPath } from './text-file';
import { type Environment, findYamlFile, readYamlFile } from './yaml-file';

export interface ConfigOptions {
  /** In place of `BATON_CONFIG_DIR`. */
  configDir?: string;
  /** In place of `BATON_DATABASE_URL`. */
  databaseUrl?: string;
  /** In place of `process.env` and the `.env` file. */
  env?: Environment;
}

/** Some of an invoker's settings, and where they were written. */
export interface SettingsLayer {
  values: Record<string, unknown>;
  place: Place;
}

/** Genie Flow names an invoker by its dotted Python path; the last part is what counts. */
export function shortInvokerType(type: string): string {
  return type.slice(type.lastIndexOf('.') + 1);
}

/**
 * baton.yaml and the environment. What is wrong with them is kept in `problems`, to be
 * reported together with the problems of agents and templates.
 */
export class BatonConfig extends ConfigService<Settings, true> {
  readonly limits: Limits;
  readonly variables: Variables;

  private constructor(
    private readonly settings: Settings,
    readonly directory: string,
    readonly environment: Environment,
    readonly file: Place,
    readonly problems: Problems,
  ) {
    super(settings);
    this.limits = this.section('limits');
    this.variables = this.section('variables');
  }

  static load(options: ConfigOptions): BatonConfig {
    const problems = new Problems();
    const environment = options.env ?? { ...readDotEnv(problems), ...process.env };
    const given = {
      ...Object.fromEntries(Object.entries(environment).filter(([, value]) => value)),
      ...(options.configDir && { BATON_CONFIG_DIR: options.configDir }),
      ...(options.databaseUrl && { BATON_DATABASE_URL: options.databaseUrl }),
    };
    const variables = checkEach(environmentVariables, given, problems.in('the environment'));

    if (variables.BATON_ROLE !== 'all' && variables.BATON_DATABASE_URL.startsWith('sqlite:')) {
      problems.add('the environment', 'BATON_ROLE: only replicas on PostgreSQL can be api or worker alone');
    }

    const directory = resolve(variables.BATON_CONFIG_DIR ?? 'config');
    if (variables.BATON_CONFIG_DIR && !statSync(directory, { throwIfNoEntry: false })?.isDirectory()) {
      const source = options.configDir ? 'configDir' : 'BATON_CONFIG_DIR';
      problems.add(shownPath(directory), `the config folder does not exist (${source})`);
    }
    warnOfStrayFiles(directory, problems);
    const path = findYamlFile(directory, 'baton', problems);
    const file = path === undefined ? undefined : readYamlFile(path, environment, problems);
    const place = file?.place ?? problems.in('baton.yaml');
    const written = check(freeForm, file?.value ?? {}, place) ?? {};
    for (const key of Object.keys(written).filter((key) => !Object.hasOwn(fileSections, key))) {
      place.at(key).report(unknownKey(key, Object.keys(fileSections)));
    }
    const settings = { ...checkEach(fileSections, written, place), variables };
    return new BatonConfig(settings, directory, environment, place, problems);
  }

  get runsTurns(): boolean {
    return this.variables.BATON_ROLE !== 'api';
  }

  get usesPostgres(): boolean {
    return this.variables.BATON_DATABASE_URL.startsWith('postgres');
  }

  section<Name extends keyof Settings>(name: Name): Settings[Name] {
    // Not `get`, which falls back to process.env for a section that is left out.
    return this.settings[name];
  }

  /** The layers of one template group's invoker settings, lowest first. */
  invokerLayers(
    invoker: { names: string[]; environment: Readonly<Record<string, string | undefined>> },
    meta: SettingsLayer,
    problems: Problems,
  ): SettingsLayer[] {
    const shared = Object.entries(this.section('invokers'))
      .filter(([type]) => invoker.names.includes(shortInvokerType(type)))
      .map(([type, values]) => ({ values, place: this.file.at('invokers', type).reportingTo(problems) }));
    const overrides = Object.entries(invoker.environment).flatMap(([setting, variable = '']) => {
      const value = this.environment[variable];
      return value ? { values: { [setting]: value }, place: problems.in(variable) } : [];
    });
    return [...shared, meta, ...overrides];
  }
}

function readDotEnv(problems: Problems): Environment {
  return existsSync('.env') ? parseEnv(readTextFile('.env', problems) ?? '') : {};
}

/** A part that is wrong falls back to its default, so that the remaining checks can still run. */
function checkEach<Shape extends Record<string, z.ZodType>>(
  shape: Shape,
  values: Record<string, unknown>,
  place: Place,
): z.output<z.ZodObject<Shape>> {
  const entries = Object.entries(shape).map(([key, schema]) => [
    key,
    check(schema, values[key], place.at(key)) ?? schema.parse(undefined),
  ]);
  return Object.fromEntries(entries) as z.output<z.ZodObject<Shape>>;
}
