import { useEffect, useState } from 'preact/hooks';
import type { DeskTicket } from '../../src/client';
import { useVisible } from '../hooks';
import { load, save } from './storage';

/** For each conversation that she has opened, the last of the customer's messages that she has seen. */
type Seen = Record<string, number>;

const seenAt = (key: string) => (load(localStorage, key) ?? {}) as Seen;

/** Tells what waits to be read by this operator. The marks are kept in the browser, and shared by its tabs. */
export function useUnread(
  operator: string | null,
  tickets: DeskTicket[] | undefined,
  open: DeskTicket | undefined,
) {
  const key = `baton-seen:${operator ?? ''}`;
  const [seen, setSeen] = useState(() => seenAt(key));
  const isVisible = useVisible();

  useEffect(() => {
    const update = (event: StorageEvent) => event.key === key && setSeen(seenAt(key));
    addEventListener('storage', update);
    return () => removeEventListener('storage', update);
  }, [key]);

  const hasNews = ({ id, last_user_seq }: DeskTicket) => last_user_seq > (seen[id] ?? -1);
  const read = open && isVisible && hasNews(open) ? open : undefined;
  useEffect(() => {
    if (!read) return;
    const stillHere = (tickets ?? []).filter(({ id }) => id in seen).map(({ id }) => [id, seen[id]]);
    const next = { ...(Object.fromEntries(stillHere) as Seen), [read.id]: read.last_user_seq };
    setSeen(next);
    save(localStorage, key, next);
  }, [read]);

  // What a colleague has claimed is for that colleague to read.
  return (ticket: DeskTicket) => ticket !== read && (ticket.mine || !ticket.claimed) && hasNews(ticket);
}
