import { useEffect, useRef, useState } from 'preact/hooks';
import { hasStatus } from '../src/client/transport';
import { type Settings, warn } from './settings';
import type { Visit, Visitor } from './visitor';

interface State {
  visit?: Visit;
  /** Why there is none, as the name of a text. */
  lack?: 'connecting' | 'unavailable' | 'gone';
}

/** What the site's developer is told. */
function adviceOn(error: unknown, { token }: Settings): string {
  if (hasStatus(error, 0)) return ` Does cors.origins list ${location.origin}?`;
  return hasStatus(error, 401) && !token ? ' Set auth.guests, or give the widget a token.' : '';
}

/** Finds the visitor's conversation, and starts one only while the widget is open. */
export function useVisit(visitor: Visitor, settings: Settings, isOpen: boolean) {
  const [state, setState] = useState<State>({});
  const line = useRef(Promise.resolve());
  const found = useRef<Visit>(undefined);

  /** One at a time, so that opening the widget twice starts one conversation. */
  function find(search: () => Promise<Visit | undefined>): void {
    line.current = line.current.then(async () => {
      if (found.current) return;
      setState({ lack: 'connecting' });
      try {
        setState({ visit: (found.current = await search()) });
      } catch (error) {
        warn(String(error) + adviceOn(error, settings));
        setState({ lack: 'unavailable' });
      }
    });
  }

  const resumeOrStart = () => find(async () => (await visitor.resume()) ?? visitor.start());
  useEffect(() => {
    if (isOpen) resumeOrStart();
  }, [isOpen]);
  // For the marks of unread messages.
  useEffect(() => {
    if (!isOpen) find(() => visitor.resume());
  }, []);

  return {
    ...state,
    startAgain: () => {
      const ended = found.current?.id;
      found.current = undefined;
      if (ended) find(() => visitor.start(ended));
      else resumeOrStart();
    },
    lose: () => {
      found.current = undefined;
      setState({ lack: 'gone' });
    },
  };
}
