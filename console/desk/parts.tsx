import type { ComponentChildren } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { DeskTicket } from '../../src/client';
import { customerOf, timeSince } from './words';

const ICONS = {
  inbox: 'M3 13l3-8h12l3 8v6H3zM3 13h5l1 3h6l1-3h5',
  person: 'M12 4a4 4 0 100 8 4 4 0 000-8zM4 21c0-4 4-6 8-6s8 2 8 6',
  shield: 'M12 3l8 3v6c0 4-3 8-8 9-5-1-8-5-8-9V6zM9 12l2 2 4-4',
  agent: 'M5 8h14v11H5zM12 8V4M9 12v2M15 12v2M2 12v3M22 12v3',
  queue: 'M4 6h16M4 12h16M4 18h10',
  lock: 'M5 11h14v10H5zM8 11V7a4 4 0 018 0v4',
  reply: 'M4 5h16v12H10l-5 4v-4H4z',
  clock: 'M12 3a9 9 0 100 18 9 9 0 000-18zM12 7v5l3 2',
  tool: 'M4 5h16v14H4zM8 10l3 2-3 2M13 15h3',
  back: 'M15 5l-7 7 7 7',
  check: 'M5 13l4 4L19 7',
};
export type IconName = keyof typeof ICONS;

export const Icon = ({ name }: { name: IconName }) => (
  <svg class="icon" viewBox="0 0 24 24" aria-hidden="true">
    <path d={ICONS[name]} />
  </svg>
);

export function Avatar({ ticket }: { ticket: DeskTicket }) {
  const name = customerOf(ticket);
  const initials = name.split(/\s+/, 2).map(([first]) => first);
  const hue = [...name].reduce((sum, letter) => sum + letter.charCodeAt(0), 0) % 5;
  return (
    <span class={`avatar hue-${hue}`} aria-hidden="true">
      {ticket.user_info ? initials.join('').toUpperCase() : <Icon name="person" />}
    </span>
  );
}

const LONG_WAIT_MS = 5 * 60_000;

/** A clock that runs by itself, so that no list is drawn again for it. */
export function Waited({ since, isUrgent = true }: { since: string; isUrgent?: boolean }) {
  const [now, setNow] = useState(Date.now());
  const waited = now - Date.parse(since);
  useEffect(() => {
    const timer = setTimeout(() => setNow(Date.now()), waited < 60_000 ? 1000 : 15_000);
    return () => clearTimeout(timer);
  }, [now, since]);
  return (
    <time class={isUrgent && waited > LONG_WAIT_MS ? 'waited long' : 'waited'} dateTime={since}>
      {isUrgent && <Icon name="clock" />}
      {timeSince(since, now)}
    </time>
  );
}

export function Empty({
  icon,
  title,
  children,
}: {
  icon: IconName;
  title: string;
  children?: ComponentChildren;
}) {
  return (
    <div class="empty">
      <Icon name={icon} />
      <strong>{title}</strong>
      <p>{children}</p>
    </div>
  );
}
