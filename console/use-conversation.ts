import { useEffect, useState } from 'preact/hooks';
import type { BatonClient, BatonEvent, Delta } from '../src/client';
import { usePolled } from './hooks';

interface Heard {
  events: BatonEvent[];
  /** Text in the making, one for each agent that has written since the last event. */
  drafts: Delta[];
}

/** What comes within this time is drawn at once, as a long log is after a reload. */
const BATCH_MS = 20;

function withDelta(drafts: Delta[], delta: Delta): Delta[] {
  const last = drafts.at(-1);
  if (delta.from_start) return [delta];
  return last?.agent === delta.agent
    ? [...drafts.slice(0, -1), { ...last, text: last.text + delta.text }]
    : [...drafts, delta];
}

function withUpdates({ events, drafts }: Heard, updates: (BatonEvent | Delta)[]): Heard {
  const added = updates.filter((update) => update.type !== 'delta');
  for (const update of updates)
    if (update.type === 'delta') drafts = withDelta(drafts, update);
    else if (update.type !== 'note') drafts = [];
  return { events: added.length > 0 ? [...events, ...added] : events, drafts };
}

function useEvents(client: BatonClient, id: string) {
  const [heard, setHeard] = useState<Heard>({ events: [], drafts: [] });
  const [isConnected, setConnected] = useState(true);
  const [refusal, setRefusal] = useState<unknown>();

  useEffect(() => {
    const batch: (BatonEvent | Delta)[] = [];
    let leave: AbortController | undefined;
    let after = 0;
    function flush(): void {
      const updates = batch.splice(0);
      setHeard((before) => withUpdates(before, updates));
    }
    async function follow(signal: AbortSignal): Promise<void> {
      for await (const update of client.follow(id, { after, signal, onConnection: setConnected })) {
        if (signal.aborted) return;
        if ('seq' in update) after = update.seq;
        if (batch.push(update) === 1) setTimeout(flush, BATCH_MS);
      }
    }
    // Over HTTP/1.1 a browser's tabs share six connections, so one that is not seen holds none.
    function followWhileSeen(): void {
      leave?.abort();
      if (!document.hidden) follow((leave = new AbortController()).signal).catch(setRefusal);
    }
    followWhileSeen();
    document.addEventListener('visibilitychange', followWhileSeen);
    return () => {
      document.removeEventListener('visibilitychange', followWhileSeen);
      leave?.abort();
    };
  }, [client, id]);

  return { ...heard, isConnected: isConnected || Boolean(refusal), refusal };
}

/** Follows one conversation. `nudge` is anything whose change means that its status may have changed. */
export function useConversation(client: BatonClient, id: string, nudge: unknown) {
  const { events, drafts, isConnected, refusal } = useEvents(client, id);
  const [isWorking, setWorking] = useState(false);

  async function load() {
    const [askedAfter, askedAt] = [events.at(-1)?.seq ?? 0, performance.now()];
    const conversation = await client.get(id);
    setWorking(conversation.status === 'working');
    return { ...conversation, askedAfter, askedAt };
  }

  const polled = usePolled(load, isWorking ? 2000 : 15_000, [client, events.length, isConnected, nudge]);
  const conversation = polled.value;
  const last = events.findLast(({ type }) => type === 'approval_requested' || type === 'approval_decided');
  const isAsked = last?.type === 'approval_requested' && conversation?.status === 'awaiting_approval';
  return {
    events,
    drafts,
    isConnected,
    conversation,
    approval: isAsked ? last : undefined,
    error: refusal ?? polled.error,
  };
}

export type Followed = ReturnType<typeof useConversation>;
