import { useEffect, useState } from 'preact/hooks';
import { hasStatus } from '../src/client/transport';
import { explain } from './words';

/** The page is in the address, so that a reload comes back to it. */
export function useRoute(): (string | undefined)[] {
  const [hash, setHash] = useState(location.hash);
  useEffect(() => addEventListener('hashchange', () => setHash(location.hash)), []);
  return hash
    .split('/')
    .slice(1)
    .map((part) => part.replace(/[^\w-]/g, ''));
}

export function useVisible(): boolean {
  const [isVisible, setVisible] = useState(!document.hidden);
  useEffect(() => {
    const update = () => setVisible(!document.hidden);
    document.addEventListener('visibilitychange', update);
    return () => document.removeEventListener('visibilitychange', update);
  }, []);
  return isVisible;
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
