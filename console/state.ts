import { createContext } from 'preact';
import { useContext, useEffect, useState } from 'preact/hooks';
import { type AgentSummary, BatonClient, BatonError } from '../src/client';
import { hasStatus } from '../src/client/transport';

export const Service = createContext({
  client: new BatonClient(),
  agents: [] as AgentSummary[],
  nameOf: (key: string) => key,
  isService: false,
});
export const useService = () => useContext(Service);

/** The page is in the address, so that a reload comes back to it. */
export function useRoute(): (string | undefined)[] {
  const [hash, setHash] = useState(location.hash);
  useEffect(() => addEventListener('hashchange', () => setHash(location.hash)), []);
  return hash
    .split('/')
    .slice(1)
    .map((part) => part.replace(/[^\w-]/g, ''));
}

const PLAIN_WORDS: [RegExp, string][] = [
  [/^cancelled$/, 'You stopped this turn.'],
  [
    /^interrupted$/,
    'The service restarted in the middle of an action, which may or may not have been carried out.',
  ],
  [/^(turn_timeout|step_limit|transfer_limit)$/, 'This took too long, so it was stopped.'],
  [/^transcript_gap$/, 'Some messages may be missing here.'],
  [/^token_limit$/, 'This has used as much of the model as it may.'],
  [/^model_length$/, 'The answer was too long, so it was cut off.'],
  [/^model_/, 'The model did not give a usable answer.'],
  [/^(peer_|transfer_|agent_unavailable)/, 'The other agent could not take part.'],
];

export function plainWords(code: string): string {
  return PLAIN_WORDS.find(([pattern]) => pattern.test(code))?.[1] ?? 'The agent could not finish this turn.';
}

export function explain(error: unknown): string {
  if (!(error instanceof BatonError)) return 'Something went wrong in the console.';
  return error.status === 401
    ? 'Your key is no longer accepted. Sign out, and enter another.'
    : error.message;
}

/** Runs what a button asks for, and keeps what went wrong with it. `act` tells whether it worked. */
export function useAction() {
  const [state, setState] = useState({ busy: false, problem: '' });
  async function act(action: () => Promise<unknown>): Promise<boolean> {
    setState({ busy: true, problem: '' });
    const problem = await action().then(() => '', explain);
    setState({ busy: false, problem });
    return !problem;
  }
  return { ...state, act };
}

/** Loads at once, at intervals while the page is seen, and whenever `inputs` change. */
export function usePolled<Value>(load: () => Promise<Value>, intervalMs: number, inputs: unknown[]) {
  const [state, setState] = useState<{ value?: Value; error?: unknown }>({});
  useEffect(() => {
    let timer: number | undefined;
    let isLive = true;
    async function poll(isFirst: boolean) {
      const next =
        isFirst || !document.hidden
          ? await load().then(
              (value) => ({ value, error: undefined }),
              (error: unknown) => ({ error }),
            )
          : {};
      if (!isLive) return;
      setState((last) => ({ ...last, ...next }));
      const isRefused = 'error' in next && hasStatus(next.error, 401, 403, 404);
      if (!isRefused) timer = setTimeout(() => void poll(false), intervalMs);
    }
    // A burst of changes makes one request.
    timer = setTimeout(() => void poll(true), 20);
    return () => {
      isLive = false;
      clearTimeout(timer);
    };
  }, [intervalMs, ...inputs]);
  return state;
}

export function timeOf(iso: string): string {
  const time = new Date(iso);
  const isToday = time.toDateString() === new Date().toDateString();
  return time.toLocaleString(undefined, {
    hour: '2-digit',
    minute: '2-digit',
    ...(!isToday && { month: 'short', day: 'numeric' }),
  });
}
