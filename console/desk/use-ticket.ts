import { useEffect, useRef, useState } from 'preact/hooks';
import type { BatonEvent, Delta, DeskDetails, DeskTicket } from '../../src/client';
import { hasStatus } from '../../src/client/transport';
import { usePolled, useVisible } from '../hooks';
import { useService } from '../service';
import { useDesk } from './api';

/** One conversation and its log. `listed` is its ticket in the queue, and `nudge` changes with each action. */
export function useTicket(id: string, listed: DeskTicket | undefined, nudge: unknown) {
  const { client } = useService();
  const { api } = useDesk();
  const [events, setEvents] = useState<BatonEvent[]>([]);
  const [endings, setEndings] = useState(0);
  const heard = useRef(0);
  const isVisible = useVisible();

  const { value: ticket, error } = usePolled(
    () => client.request<DeskDetails>('GET', `/v1/desk/live/${id}`),
    15_000,
    [events.length, listed, nudge, endings],
  );
  const isGone = hasStatus(error, 404);

  useEffect(() => {
    // A browser allows few connections to one server, so a tab in the background gives this one up.
    if (isGone || !isVisible) return;
    const leave = new AbortController();
    function onFrames(frames: (BatonEvent | Delta)[]): void {
      const news = frames.filter((frame) => 'seq' in frame).filter(({ seq }) => seq > heard.current);
      if (news.length === 0) return;
      heard.current = news.at(-1)?.seq ?? 0;
      setEvents((before) => [...before, ...news]);
    }
    const path = () => `/v1/desk/${id}/events?after=${heard.current}`;
    // Reading the ticket meets the same refusal, and shows it.
    api.follow({ path, signal: leave.signal, onFrames }).catch(() => setEndings((count) => count + 1));
    return () => leave.abort();
  }, [api, id, isGone, isVisible, Boolean(listed)]);

  return { ticket, events, isGone, error };
}
