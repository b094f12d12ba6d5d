import { type INestApplication, Module, type ModuleMetadata, type Type } from '@nestjs/common';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { BatonModule, type BatonOptions } from '../baton.module';
import { type ChatModel, Model } from '../models/chat-model';
import { listen } from '../server';

export interface TestOptions extends BatonOptions, Pick<ModuleMetadata, 'imports' | 'providers'> {
  /** By key, in place of the configured ones: `{ default: new ScriptedModel('Hello') }`. */
  models?: Record<string, ChatModel>;
}

export interface TestBaton {
  url: string;
  app: INestApplication;
  /** Stops the service, and removes its scratch store. */
  close(): Promise<void>;
}

@Module({})
class TestModule {}

function providerOf([key, model]: [string, ChatModel]): Type {
  @Model(key)
  class GivenModel implements ChatModel {
    complete = model.complete.bind(model);
  }
  return GivenModel;
}

/** Starts Baton on a free loopback port and a scratch store. It sees only the variables in `env`. */
export async function startBaton({
  imports = [],
  providers = [],
  models = {},
  env,
  ...options
}: TestOptions = {}): Promise<TestBaton> {
  const scratch = mkdtempSync(join(tmpdir(), 'baton-'));
  const remove = () => rmSync(scratch, { recursive: true, force: true });
  mkdirSync(join(scratch, 'config'));
  const baton = BatonModule.forRoot({
    ...options,
    env: {
      PORT: '0',
      BATON_LOG_LEVEL: 'silent',
      BATON_CONFIG_DIR: join(scratch, 'config'),
      BATON_DATABASE_URL: `sqlite:${join(scratch, 'baton.db')}`,
      ...env,
    },
  });
  try {
    const app = await listen({
      module: TestModule,
      imports: [baton, ...imports],
      providers: [...providers, ...Object.entries(models).map(providerOf)],
    });
    return { url: await app.getUrl(), app, close: () => app.close().finally(remove) };
  } catch (error) {
    remove();
    throw error;
  }
}
