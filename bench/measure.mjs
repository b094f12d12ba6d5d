import { flags } from './flags.mjs';

const WARM_UP_TURNS = 5000;
const FEWEST_TURNS = 16;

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

/**
 * The median of three batches, at each number of clients. `prepare` readies a batch, unmeasured, and gives the
 * function that runs it. `meters` are counters, of which the growth for each turn is reported.
 * A batch is sized to last about `seconds`, so that cheap turns are measured as exactly as dear ones.
 */
export async function measure(prepare, meters, options = {}) {
  const { clients: counts = [1, 32], seconds = 1, warmUp = 3, replicas = 1 } = options;
  const results = {};
  if (flags.quick) {
    for (const clients of counts) results[clients] = await batch(prepare, meters, 4, clients);
    return results;
  }

  let perSecond = 0;
  async function run(clients, seconds) {
    const turns = Math.max(Math.round(perSecond * seconds), clients, FEWEST_TURNS);
    const result = await batch(prepare, meters, turns, clients);
    ({ perSecond } = result);
    return { result, turns };
  }

  // Each replica gets only its share of the warm-up.
  for (let [spent, done] = [0, 0]; spent < warmUp * replicas && done < WARM_UP_TURNS * replicas;) {
    const { turns } = await run(counts.at(-1), 0.5);
    [spent, done] = [spent + turns / perSecond, done + turns];
  }
  for (const clients of counts) {
    // To learn the pace at this number of clients.
    await run(clients, 0.1);
    const three = [];
    while (three.length < 3) three.push((await run(clients, seconds)).result);
    const median = (name) =>
      quantile(
        three.map((one) => one[name]),
        0.5,
      );
    results[clients] = Object.fromEntries(Object.keys(three[0]).map((name) => [name, median(name)]));
  }
  return results;
}

/** For the first work of a process, whose code is not yet compiled. */
export const COLD = { warmUp: 8 };
