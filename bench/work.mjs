// What the clients, the peers and the mock model have in common.
export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

export const QUESTION = 'Is invoice 42 paid?';

export const historyOf = (length) =>
  times(length, (index) => ({
    role: index % 2 ? 'assistant' : 'user',
    content: `${index} `.padEnd(200, 'x'),
  }));

/** The model's last prompt also has the instructions, the question, and two calls with their results. */
export const answerAfter = (length) => `It is paid. ${length + 6}`;

/** A streamed answer. */
export const DELTAS = times(200, (index) => ` w${index}`).with(0, 'Well');

/** Runs the turns, `clients` at a time, and gives how long each took. A turn is told which client has it. */
export async function inParallel(turns, clients) {
  const durations = [];
  const queue = turns.values();
  async function client(_, number) {
    for (const turn of queue) {
      const start = performance.now();
      await turn(number);
      durations.push(performance.now() - start);
    }
  }
  await Promise.all(Array.from({ length: clients }, client));
  return durations;
}
