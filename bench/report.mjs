import { cpus } from 'node:os';
import { flags } from './flags.mjs';

const [figures, counts, targets] = [[], [], []];
const round = (value) => Number(value.toPrecision(3));

function addRows(table, work, results, columnsOf) {
  for (const [clients, result] of Object.entries(results)) {
    const columns = Object.entries(columnsOf(result)).map(([name, value]) => [name, round(value)]);
    table.push({ work, clients: Number(clients), ...Object.fromEntries(columns) });
  }
  return results;
}

/** Takes what `measure` gives, and passes it on. */
export const record = (work, results) =>
  addRows(figures, work, results, ({ cpu, perSecond, p50, p99, ...more }) => ({
    'CPU ms': cpu,
    'turns/s': perSecond,
    'p50 ms': p50,
    'p99 ms': p99,
    ...more,
  }));

/** As `record`, for batches whose times are distorted by the counting. */
export const recordCounts = (work, results) =>
  addRows(counts, work, results, ({ perSecond, p50, p99, ...counted }) => counted);

/** `bound` is such as "≤ 2", or "≤ 3 / 2" with one limit for each value. Without one, the values are only shown. */
export function target(what, values, bound) {
  const limits = bound?.slice(2).split(' / ').map(Number);
  const holds = (value, limit = limits[0]) => (bound.startsWith('≥') ? value >= limit : value <= limit);
  targets.push({
    what,
    measured: values.map(round).join(' / '),
    ...(bound && { target: bound, met: values.every((value, index) => holds(value, limits[index])) }),
  });
}

/** Of CPU for a turn, the database's included, at each number of clients that both were measured at. */
export function ratios(a, b) {
  const cpu = (result) => result.cpu + (result['database CPU ms'] ?? 0);
  return Object.keys(a).flatMap((clients) => (b[clients] ? cpu(a[clients]) / cpu(b[clients]) : []));
}

export function print() {
  const caveat = flags.quick ? '. A quick run: its figures mean nothing.' : '';
  console.log(`${cpus().length} × ${cpus()[0].model}, Node ${process.version}${caveat}`);
  for (const table of [figures, counts]) if (table.length > 0) console.table(table);
  console.log('Ratios are of CPU for a turn, at 1 / 32 clients.');
  console.table(targets);
}
