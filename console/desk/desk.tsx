import { useEffect, useMemo, useState } from 'preact/hooks';
import type { DeskQueues } from '../../src/client';
import { hasStatus } from '../../src/client/transport';
import { useService } from '../service';
import { explain } from '../words';
import { AtDesk, DeskApi } from './api';
import { Conversation } from './conversation';
import { Empty } from './parts';
import { Rail } from './rail';
import { load, save } from './storage';
import { LiveList, TicketList } from './ticket-list';
import { useTickets } from './use-tickets';
import { useUnread } from './use-unread';
import { INBOX, isWaiting, LIVE, viewsOf } from './views';

const VIEW = 'baton-desk-view';

interface Props {
  /** Of the conversation that is open. */
  id?: string;
  token: string;
  workplace: DeskQueues;
  onSignOut?: () => void;
  /** The key is no longer accepted. */
  onRefused: (error: unknown) => void;
}

export function Desk({ id, token, workplace, onSignOut, onRefused }: Props) {
  const { nameOf } = useService();
  const desk = useMemo(() => ({ ...workplace, api: new DeskApi(token) }), [workplace, token]);
  const { tickets, isConnected, refusal } = useTickets(desk.api);
  const open = tickets?.find((ticket) => ticket.id === id);
  const isUnread = useUnread(workplace.me.id, tickets, open);
  const [viewKey, setViewKey] = useState(load(sessionStorage, VIEW));
  const [outcome, setOutcome] = useState('');

  const views = viewsOf(workplace);
  const view = [...views.general, ...views.queues].find(({ key }) => key === viewKey) ?? INBOX;
  const unread = tickets?.filter(isUnread).length ?? 0;
  const next = tickets?.filter(view.holds).find(isWaiting);

  useEffect(() => {
    document.title = `${unread > 0 ? `(${unread}) ` : ''}Desk · Baton`;
    return () => void (document.title = 'Baton');
  }, [unread]);
  useEffect(() => {
    if (hasStatus(refusal, 401)) onRefused(refusal);
  }, [refusal]);
  useEffect(() => {
    if (id || !outcome) return;
    const timer = setTimeout(() => setOutcome(''), 6000);
    return () => clearTimeout(timer);
  }, [id, outcome]);

  function choose(key: string): void {
    setViewKey(key);
    save(sessionStorage, VIEW, key);
  }
  function onLeft(words: string): void {
    setOutcome(words);
    // She may have opened another one while the request was on its way.
    if (location.hash === `#/desk/${id}`) location.hash = '#/desk';
  }

  return (
    <AtDesk.Provider value={desk}>
      <div class={id ? 'desk is-open' : 'desk'}>
        <Rail {...{ views, view, tickets, isUnread, isConnected, onSignOut }} onChoose={choose} />
        <main class="workspace">
          <div class="outage" role="alert">
            {refusal
              ? explain(refusal)
              : !isConnected && 'The connection is lost. Reconnecting… What you have typed is kept.'}
          </div>
          {view === LIVE ? (
            <LiveList openId={id} />
          ) : (
            <TicketList key={view.key} {...{ view, isUnread }} tickets={tickets} openId={id} />
          )}
          {id ? (
            <Conversation key={id} id={id} listed={open} onLeft={onLeft} />
          ) : (
            <div class="unopened">
              <Empty icon="reply" title="No conversation is open">
                {next ? (
                  <a class="button primary" href={`#/desk/${next.id}`}>
                    Open the next for {nameOf(next.agent)}
                  </a>
                ) : (
                  'Pick one from the list.'
                )}
              </Empty>
            </div>
          )}
          <p class="outcome" role="status">
            {!id && outcome}
          </p>
        </main>
      </div>
    </AtDesk.Provider>
  );
}
