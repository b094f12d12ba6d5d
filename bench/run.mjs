// npm run bench -- [--only PART,PART] [--quick] [--profile DIR]
import assert from 'node:assert/strict';
import { flags } from './flags.mjs';
import { desk } from './parts/desk.mjs';
import { flow } from './parts/flow.mjs';
import { growth } from './parts/growth.mjs';

import { protocols } from './parts/protocols.mjs';
import { routine } from './parts/routine.mjs';
import { size } from './parts/size.mjs';
import { stores, trips } from './parts/stores.mjs';
import { waiting } from './parts/waiting.mjs';
import { stopPostgres } from './postgres.mjs';
import { mock } from './processes.mjs';
import { print } from './report.mjs';

const PARTS = { routine, flow, growth, size, waiting, stores, trips, protocols, desk };

setTimeout(() => assert.fail('The benchmark took more than 30 minutes'), 30 * 60_000).unref();

const names = flags.only?.split(',') ?? Object.keys(PARTS);
for (const name of names) assert(name in PARTS, `"${name}" is none of ${Object.keys(PARTS).join(', ')}`);
try {
  for (const name of names) {
    const began = performance.now();
    await PARTS[name]();
    console.error(`Measured ${name} in ${Math.round((performance.now() - began) / 1000)} s`);
  }
} finally {
  await Promise.all([mock.stop(), stopPostgres()]);
}
print();
