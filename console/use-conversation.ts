import { useEffect, useState } from 'preact/hooks';
import type { BatonEvent, Delta } from '../src/client';
import { usePolled, useService } from './state';

interface Heard {
  events: BatonEvent[];
  /** Text in the making, one for each agent that has written since the last event. */
  drafts: Delta[];
}

interface Progress {
  total_number_of_subtasks: number;
  number_of_subtasks_executed: number;
}

function withUpdate({ events, drafts }: Heard, update: BatonEvent | Delta): Heard {
  if (update.type !== 'delta') return { events: [...events, update], drafts: [] };
  const last = drafts.at(-1);
  return {
    events,
    drafts:
      last?.agent === update.agent
        ? drafts.with(-1, { ...last, text: last.text + update.text })
        : [...drafts, update],
  };
}

/** Follows one conversation. `nudge` is anything whose change means that its status may have changed. */
export function useConversation(id: string, nudge: unknown) {
  const { client } = useService();
  const [heard, setHeard] = useState<Heard>({ events: [], drafts: [] });
  const [isConnected, setConnected] = useState(true);
  const [isWorking, setWorking] = useState(false);

  useEffect(() => {
    const leave = new AbortController();
    function onConnection(isUp: boolean): void {
      setConnected(isUp);
      setHeard(({ events }) => ({ events, drafts: [] }));
    }
    async function follow(): Promise<void> {
      for await (const update of client.follow(id, { signal: leave.signal, onConnection }))
        setHeard((before) => withUpdate(before, update));
    }
    // Reading the status meets the same refusal, and shows it.
    follow().catch(() => undefined);
    return () => leave.abort();
  }, [client, id]);

  async function load() {
    const conversation = await client.get(id);
    const { status, agent, session_id } = conversation;
    setWorking(status === 'working');
    if (status !== 'working') return { conversation };
    // Only the session API tells how far a step has come.
    const poll = client.request<{ progress: Progress | null }>(
      'POST',
      `/v1/ai/${encodeURIComponent(agent)}/event`,
      { session_id, event: 'poll', event_input: '' },
    );
    return { conversation, progress: (await poll.catch(() => undefined))?.progress };
  }

  const { value, error } = usePolled(load, isWorking ? 1000 : 15_000, [
    heard.events.length,
    isConnected,
    nudge,
  ]);
  return { ...heard, conversation: value?.conversation, progress: value?.progress, isConnected, error };
}
