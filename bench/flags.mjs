import { parseArgs } from 'node:util';

export const { values: flags } = parseArgs({
  options: { quick: { type: 'boolean' }, only: { type: 'string' }, profile: { type: 'string' } },
});

/** A quick run only shows that everything still works. */
export const sized = (count) => (flags.quick ? Math.max(2, Math.round(count / 200)) : count);
