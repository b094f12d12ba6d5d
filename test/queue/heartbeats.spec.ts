import { Heartbeats } from '../../src/queue/heartbeats';

const beat = (seenAt, hasStopped = false) => ({ id: 'other', seenAt, hasStopped });
const FAR_FUTURE = Date.now() + 86_400_000;

it.each([
  ['beats by a clock that is far behind', [1, 2, 3, 4, 5, 6].map((at) => beat(at)), '++++++'],
  ['falls silent', [1, 2, 2, 2, 2, 2, 2].map((at) => beat(at)), '+++++!-'],
  ['falls silent, by a clock that is ahead', Array(6).fill(beat(FAR_FUTURE)), '++++!-'],
  ['has long been silent at the start', Array(4).fill(beat(1)), '++!-'],
  ['comes back', [1, 1, 1, 2].map((at) => beat(at)), '++!+'],
  ['stops', [beat(1), beat(2, true), beat(2, true)], '+!-'],
])('tells once of the loss of a replica that %s', (_name, beats, wanted) => {
  const heartbeats = new Heartbeats();
  const marks = beats.map((one) => (heartbeats.count([one]) ? '!' : heartbeats.lives(one) ? '+' : '-'));
  expect(marks.join('')).toBe(wanted);
});
