import { useEffect, useRef, useState } from 'preact/hooks';
import type { DeskTicket } from '../../src/client';
import { usePolled } from '../hooks';
import { Problem } from '../problem';
import { useService } from '../service';
import { explain, wordsOf } from '../words';
import { useDrafts } from './drafts';
import { Avatar, Empty, Icon, Waited } from './parts';
import { isWaiting, LIVE, type View } from './views';
import { customerOf, holderOf } from './words';

const PAGE = 50;

const GROUPS: [string, (ticket: DeskTicket) => boolean][] = [
  ['Yours', ({ mine }) => mine],
  ['To decide', ({ approval, claimed }) => approval !== null && !claimed],
  ['Waiting', isWaiting],
  ['With colleagues', ({ claimed, mine }) => claimed && !mine],
];

interface Props {
  view: View;
  tickets: DeskTicket[] | undefined;
  openId: string | undefined;
  isUnread: (ticket: DeskTicket) => boolean;
  problem?: string;
}

export function LiveList({ openId }: { openId: string | undefined }) {
  const { client } = useService();
  const { value, error } = usePolled(
    () => client.request<{ conversations: DeskTicket[] }>('GET', '/v1/desk/live?limit=200'),
    3000,
    [openId],
  );
  const problem = error ? explain(error) : '';
  return (
    <TicketList view={LIVE} tickets={value?.conversations} isUnread={() => false} {...{ openId, problem }} />
  );
}

function matches(ticket: DeskTicket, query: string): boolean {
  const texts = [customerOf(ticket), ticket.user_info?.email, ticket.reason, ticket.last_message?.text];
  return texts.some((text) => text?.toLowerCase().includes(query));
}

function moveByArrows(event: KeyboardEvent): void {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (!step) return;
  event.preventDefault();
  const stops = [...(event.currentTarget as Element).querySelectorAll<HTMLElement>('input, .ticket, .more')];
  stops[stops.indexOf(event.target as HTMLElement) + step]?.focus();
}

export function TicketList({ view, tickets, openId, isUnread, problem = '' }: Props) {
  const [query, setQuery] = useState('');
  const title = useRef<HTMLHeadingElement>(null);
  // When a conversation goes, the keyboard goes on from the list.
  useEffect(
    () => () => {
      if (openId && document.activeElement === document.body) title.current?.focus();
    },
    [openId],
  );

  const sought = query.trim().toLowerCase();
  const held = tickets?.filter((ticket) => view.holds(ticket) && (!sought || matches(ticket, sought)));
  const groups: typeof GROUPS = view === LIVE ? [['Newest first', () => true]] : GROUPS;
  return (
    <section class="tickets" aria-label="Conversations" onKeyDown={moveByArrows}>
      <div class="tickets-head">
        <h1 ref={title} class="clipped" tabIndex={-1}>
          {view.name}
        </h1>
        <input
          type="search"
          aria-label="Search this list"
          placeholder="Search"
          value={query}
          onInput={(event) => setQuery(event.currentTarget.value)}
        />
      </div>
      <div class="tickets-body">
        <Problem text={problem} />
        {!held && !problem && <p class="empty">Loading…</p>}
        {held?.length === 0 &&
          (sought ? (
            <Empty icon="inbox" title="Nothing matches.">
              The search reads names, addresses, reasons and last messages.
            </Empty>
          ) : (
            <Empty icon="check" title={view.empty[0]}>
              {view.empty[1]}
            </Empty>
          ))}
        {groups.map(([name, holds]) => (
          <Group key={name} tickets={held?.filter(holds) ?? []} {...{ name, view, openId, isUnread }} />
        ))}
      </div>
    </section>
  );
}

function Group({ name, tickets, view, openId, isUnread }: Props & { name: string; tickets: DeskTicket[] }) {
  const [shown, setShown] = useState(PAGE);
  if (tickets.length === 0) return null;
  return (
    <div role="group" aria-label={name}>
      <h2 class="caption">
        {name} <span>{tickets.length}</span>
      </h2>
      <ul>
        {tickets.slice(0, shown).map((ticket) => (
          <Row
            key={ticket.id}
            ticket={ticket}
            isOpen={ticket.id === openId}
            isUnread={isUnread(ticket)}
            isLive={view === LIVE}
          />
        ))}
      </ul>
      {tickets.length > shown && (
        <button class="more" onClick={() => setShown(shown + PAGE)}>
          Show more ({tickets.length - shown})
        </button>
      )}
    </div>
  );
}

function Row({ ticket, ...is }: { ticket: DeskTicket; isOpen: boolean; isUnread: boolean; isLive: boolean }) {
  const { nameOf } = useService();
  const { reply, note } = useDrafts(ticket.id).drafts;
  const { last_message: last, approval, claimed, mine, reason } = ticket;
  const isByUser = last?.role === 'user';
  // A desk's greeting is the same for all, so the reason says more.
  const preview = isByUser || claimed || is.isLive ? (last?.text ?? reason) : (reason ?? last?.text);
  return (
    <li>
      <a
        class={is.isUnread ? 'ticket unread' : 'ticket'}
        href={`#/desk/${ticket.id}`}
        aria-current={is.isOpen}
      >
        <Avatar ticket={ticket} />
        <span class="ticket-name clipped">{customerOf(ticket)}</span>
        {claimed || is.isLive ? (
          <Waited since={last?.at ?? ticket.waiting_since} isUrgent={claimed && isByUser} />
        ) : (
          <Waited since={ticket.waiting_since} />
        )}
        <span class="ticket-text clipped">
          {approval ? `Asks to run: ${wordsOf(approval.name)}` : (preview ?? 'No message yet')}
        </span>
        {is.isUnread && <span class="dot" role="img" aria-label="Unread" />}
        <span class="ticket-tags">
          <span class="clipped">{nameOf(ticket.agent)}</span>
          {claimed && !mine && (
            <span class="tag">
              <Icon name="person" /> <span class="clipped">{holderOf(ticket)}</span>
            </span>
          )}
          {!is.isOpen && (reply || note) && <span class="tag">Draft</span>}
        </span>
      </a>
    </li>
  );
}
