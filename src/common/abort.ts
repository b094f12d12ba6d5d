/** A timer that is set for longer fires at once. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export function msUntil(time: number): number {
  return Math.min(Math.max(Math.ceil(time - Date.now()), 0), LONGEST_TIMER_MS);
}

/** Settles with `work`, or at once when `signal` aborts, even if the work ignores it. */
export function untilAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = () => reject(signal.reason as Error);
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort);
    work.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}

/** Runs `work` with a signal that aborts with `parent`, after `ms`, or when the work fails. `restart` gives it the time anew. */
export async function withTimeout<T>(
  ms: number,
  timeoutError: () => Error,
  parent: AbortSignal | undefined,
  work: (signal: AbortSignal, restart: () => void) => Promise<T>,
  controller = new AbortController(),
): Promise<T> {
  parent?.throwIfAborted();
  const follow = () => controller.abort(parent?.reason);
  const timer = setTimeout(() => controller.abort(timeoutError()), ms);
  parent?.addEventListener('abort', follow);
  try {
    return await work(controller.signal, () => timer.refresh());
  } catch (error) {
    controller.abort(error);
    throw controller.signal.reason;
  } finally {
    clearTimeout(timer);
    parent?.removeEventListener('abort', follow);
  }
}

/** The pause before try number `attempt + 1`: doubles from `firstMs` up to `longestMs`. */
export function backOff(attempt: number, firstMs: number, longestMs: number): number {
  return Math.min(firstMs * 2 ** attempt, longestMs);
}

/** Iterates with a signal that aborts with any of `signals`. `AbortSignal.any` would leak on one that lives long. */
export async function* whileNoneAborts<Item>(
  signals: (AbortSignal | undefined)[],
  source: (signal: AbortSignal) => AsyncIterable<Item>,
): AsyncGenerator<Item> {
  const controller = new AbortController();
  const abort = () => controller.abort();
  if (signals.some((signal) => signal?.aborted)) abort();
  for (const signal of signals) signal?.addEventListener('abort', abort);
  try {
    yield* source(controller.signal);
  } finally {
    for (const signal of signals) signal?.removeEventListener('abort', abort);
  }
}
