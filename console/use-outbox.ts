import { useRef, useState } from 'preact/hooks';
import type { BatonClient, BatonEvent } from '../src/client';
import { hasStatus, newKey } from '../src/client/transport';
import type { Followed } from './use-conversation';

/** Answers once the input is stored. The stream tells the rest. */
export const AT_ONCE = { prefer: 'respond-async' };

interface Sent {
  text: string;
  /** When Baton had stored it. */
  storedAt?: number;
}

const textsAfter = (events: BatonEvent[], seq: number) =>
  events
    .slice(events.findLastIndex((event) => event.seq <= seq) + 1)
    .flatMap((event) => (event.type === 'message' && event.role === 'user' ? event.text : []));

/** Takes out one item for each of the texts. */
function without<Item extends { text: string }>(items: Item[], texts: string[]): Item[] {
  const left = [...texts];
  return items.filter(({ text }) => {
    const at = left.indexOf(text);
    if (at !== -1) left.splice(at, 1);
    return at === -1;
  });
}

/** Sends messages in order, whether or not the agent is busy, and knows which are not in the log yet. */
export function useOutbox(client: BatonClient, id: string) {
  const box = useRef({
    sent: [] as Sent[],
    count: 0,
    checkedUpTo: 0,
    line: Promise.resolve(),
    /** The keys of texts that may have arrived, so that sending one again does not say it twice. */
    inDoubt: new Map<string, string>(),
  }).current;
  const [changes, setChanges] = useState(0);
  const changed = () => setChanges((count) => count + 1);

  async function post(message: Sent): Promise<void> {
    const { text } = message;
    const key = box.inDoubt.get(text) ?? newKey();
    box.inDoubt.delete(text);
    try {
      const headers = { ...AT_ONCE, 'idempotency-key': key };
      await client.request('POST', `/v1/conversations/${id}/messages`, { text, when_busy: 'queue' }, headers);
      message.storedAt = performance.now();
    } catch (error) {
      if (hasStatus(error, 0)) box.inDoubt.set(text, key);
      box.sent = box.sent.filter((other) => other !== message);
      throw error;
    } finally {
      changed();
    }
  }

  function send(text: string): Promise<void> {
    const message = { text };
    box.sent.push(message);
    box.count++;
    changed();
    const posted = box.line.then(() => post(message));
    box.line = posted.catch(() => undefined);
    return posted;
  }

  /** Those in Baton's queue, from any tab, and then those on their way. */
  function waitingIn({ events, conversation }: Followed): string[] {
    const { queued = [], askedAfter = 0, askedAt = 0, status } = conversation ?? {};
    // With nothing left to do, Baton has logged all that it had stored by then, though perhaps in other words.
    const isDone = ({ storedAt = Infinity }: Sent) =>
      status === 'idle' && queued.length === 0 && storedAt + 1000 < askedAt;
    box.sent = without(box.sent, textsAfter(events, box.checkedUpTo)).filter((one) => !isDone(one));
    box.checkedUpTo = events.at(-1)?.seq ?? 0;
    const stillQueued = without(
      queued.map((text) => ({ text })),
      // Before the log is read, its old messages would pass for those of the queue.
      askedAfter > 0 ? textsAfter(events, askedAfter) : [],
    ).map(({ text }) => text);
    return [...stillQueued, ...without(box.sent, stillQueued).map(({ text }) => text)];
  }

  return { send, waitingIn, changes, count: box.count };
}

/** While the agent is busy, a message is queued. */
export function takesText({ conversation }: Followed): boolean {
  const { status = 'working', next_actions = [] } = conversation ?? {};
  return status === 'idle' ? next_actions.includes('user_input') : status !== 'ended';
}
