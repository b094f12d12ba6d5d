import { flags } from './flags.mjs';

const WARM_UP_TURNS = 8000;
const FEWEST_TURNS = 16;
const BATCHES = 7;

const sorted = (values) => values.toSorted((a, b) => a - b);

export const quantile = (values, share) => sorted(values)[Math.floor(values.length * share)];

async function read(meters) {
  const values = {};
  for (const [name, meter] of Object.entries(meters)) values[name] = await meter();
  return values;
}

async function batch(prepare, meters, turns, clients) {
  const run = await prepare(turns);
  const [before, began] = [await read(meters), performance.now()];
  const durations = await run(clients);
  const [ms, after] = [performance.now() - began, await read(meters)];
  return {
    perSecond: (turns / ms) * 1000,
    p50: quantile(durations, 0.5),
    p99: quantile(durations, 0.99),
    ...Object.fromEntries(Object.keys(meters).map((name) => [name, (after[name] - before[name]) / turns])),
  };
}

/** One side of a comparison. It sizes each batch by the pace of its last. */
function paced({ prepare, meters, replicas = 1 }) {
  let perSecond = 0;
  async function run(clients, seconds) {
    const turns = Math.max(Math.round(perSecond * seconds), clients, FEWEST_TURNS);
    const result = await batch(prepare, meters, flags.quick ? 4 : turns, clients);
    ({ perSecond } = result);
    return { result, turns };
  }
  let [spent, done] = [0, 0];
  /** One batch. Tells whether that was enough. Each replica gets only its share. */
  async function warmUp(clients, seconds) {
    const { turns } = await run(clients, 0.5);
    [spent, done] = [spent + turns / perSecond, done + turns];
    return spent >= seconds * replicas || done >= WARM_UP_TURNS * replicas;
  }
  return { run, warmUp };
}

const medianOf = (results) =>
  Object.fromEntries(
    Object.keys(results[0]).map((name) => [
      name,
      quantile(
        results.map((one) => one[name]),
        0.5,
      ),
    ]),
  );

/**
 * For each side, the median of its batches at each number of clients. The sides take turns batch by batch, since
 * a shared machine's speed drifts. `prepare` readies a batch, unmeasured, and gives the function that runs it.
 * `meters` are counters, of which the growth for each turn is reported. A batch lasts about `seconds`.
 */
export async function compare(sides, { clients: counts = [1, 32], seconds = 0.5, warmUp = 3 } = {}) {
  const all = sides.map((side) => ({ ...paced(side), results: {} }));
  // In turns too, since V8 throws compiled code away in a process that has been idle for some seconds.
  for (let isWarm = flags.quick; !isWarm;) {
    isWarm = true;
    for (const side of all) if (!(await side.warmUp(counts.at(-1), warmUp))) isWarm = false;
  }
  for (const clients of counts) {
    const batches = all.map(() => []);
    // To learn the pace at this number of clients.
    if (!flags.quick) for (const side of all) await side.run(clients, 0.1);
    for (let round = 0; round < (flags.quick ? 1 : BATCHES); round++) {
      for (const [index, side] of all.entries())
        batches[index].push((await side.run(clients, seconds)).result);
    }
    for (const [index, side] of all.entries()) side.results[clients] = medianOf(batches[index]);
  }
  return all.map(({ results }) => results);
}

export const measure = async (prepare, meters, options) => (await compare([{ prepare, meters }], options))[0];

/** For the first work of a process, whose code is not yet compiled. */
export const COLD = { warmUp: 10, seconds: 0.8 };
