import { existsSync, statfsSync } from 'node:fs';

// No test cuts the power, so the databases are kept in memory where there is room.
const memory = existsSync('/dev/shm') && statfsSync('/dev/shm');
if (memory && memory.bavail * memory.bsize > 2 ** 31) process.env.TEST_DATA_DIR ??= '/dev/shm';

const swc = {
  jsc: {
    target: 'es2022',
    parser: { syntax: 'typescript', decorators: true },
    transform: { legacyDecorator: true, decoratorMetadata: true, useDefineForClassFields: false },
  },
  module: { type: 'commonjs' },
};

const common = {
  roots: ['<rootDir>/test'],
  testMatch: ['**/*.spec.ts'],
  transform: { '\\.ts$': ['@swc/jest', swc] },
  runtime: '<rootDir>/test/support/runtime.cjs',
};

/** What no store plays a part in runs once. All else runs on both. */
const ONCE = [
  '/test/(agents|cli|config|docs|evals|models|templates)/',
  '/test/invokers/genie.spec',
  '/test/common/proxies.spec',
  '/test/examples/(two-services|genie-app).spec',
  '/test/http/in-an-app.spec',
  '/test/kinds/routine/tool-sources.spec',
  '/test/kinds/routine/mcp',
  '/test/history/window.spec',
  '/test/queue/heartbeats.spec',
  '/test/protocols/swarm/',
  '/test/store/(format|sqlite.*).spec',
];

/** These need Chromium or the npm registry, so each has its own command. */
const APART = ['/browser/', '/package/'];

export default {
  // Only keeps a broken test from hanging.
  testTimeout: 120_000,
  // Tests often wait, such as for a dead replica's lock, so two cores can serve more than two.
  maxWorkers: 4,
  // Freeing a worker's heap can take a busy machine longer than the default half second.
  workerGracefulExitTimeout: 5000,
  projects: [
    {
      ...common,
      displayName: 'sqlite',
      globals: { STORE: 'sqlite' },
      testPathIgnorePatterns: [...APART, '/test/queue/replicas.spec', '/test/store/postgres-'],
    },
    {
      ...common,
      displayName: 'postgres',
      globals: { STORE: 'postgres' },
      globalSetup: '<rootDir>/test/support/global-setup.mjs',
      globalTeardown: '<rootDir>/test/support/global-teardown.mjs',
      testPathIgnorePatterns: [...APART, ...ONCE],
    },
    ...APART.map((folder) => ({
      ...common,
      displayName: folder.slice(1, -1),
      globals: { STORE: 'sqlite' },
      roots: [`<rootDir>/test${folder}`],
      // Its spec runs inside the scaffold.
      testPathIgnorePatterns: ['/scaffold/'],
    })),
  ],
};
