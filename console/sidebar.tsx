import { useState } from 'preact/hooks';
import type { DeskQueues, ListedConversation, ListFilter } from '../src/client';
import { DOCS_URL, ICON_URL } from './addresses';
import { usePolled } from './hooks';
import { countOf, ListFilters, STATUS } from './list-filters';
import { Problem } from './problem';
import { useService } from './service';
import { explain, nameOfUser, timeOf } from './words';

function Listed({ conversation, isCurrent }: { conversation: ListedConversation; isCurrent: boolean }) {
  const { nameOf } = useService();
  const { id, agent, status, updated_at, user_info: user, owner, first_words, failed } = conversation;
  const who = user ? nameOfUser(user) : (owner ?? 'Anonymous');
  return (
    <a class="row listed" href={`#/chat/${id}`} aria-current={isCurrent}>
      <span class="bar">
        <strong class="clipped" title={user?.email ?? who}>
          {who}
        </strong>
        <small>{timeOf(updated_at)}</small>
      </span>
      {first_words && (
        <span class="clipped" dir="auto">
          {first_words}
        </span>
      )}
      <span class="bar">
        <span class="clipped muted">{nameOf(agent)}</span>
        {failed && <span class="badge warning">failed</span>}
        <span class="badge">{STATUS[status]}</span>
      </span>
    </a>
  );
}

interface Props {
  current?: string;
  hasDesk: boolean;
  onSignOut?: () => void;
}

export function Sidebar({ current, hasDesk, onSignOut }: Props) {
  const { client } = useService();
  const [pages, setPages] = useState(1);
  const [filter, setFilter] = useState<ListFilter>({});
  const [isOpen, setOpen] = useState(false);

  function refilter(next: ListFilter): void {
    setFilter(next);
    setPages(1);
  }

  async function load() {
    const conversations: ListedConversation[] = [];
    let next: string | null | undefined;
    for (let page = 0; page < pages && next !== null; page++) {
      const found = await client.list(next, filter);
      conversations.push(...found.conversations);
      next = found.next;
    }
    return { conversations, next };
  }

  const { value: list, error } = usePolled(load, 3000, [current, pages, filter]);
  const { value: desk } = usePolled(
    async () => (hasDesk ? client.request<DeskQueues>('GET', '/v1/desk/queues') : undefined),
    3000,
    [current],
  );
  const waiting = desk?.queues.reduce((sum, queue) => sum + queue.waiting, 0) ?? 0;

  return (
    <header class={isOpen ? 'sidebar open' : 'sidebar'}>
      <div class="bar">
        <a class="brand" href="#/">
          <img src={ICON_URL} alt="" /> Baton
        </a>
        <button class="narrow-only" aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
          Menu
        </button>
      </div>
      <nav aria-label="Conversations" onClick={({ target }) => setOpen(!(target as Element).closest('a'))}>
        {list && (
          <a class="button primary" href="#/">
            New conversation
          </a>
        )}
        {hasDesk && (
          <a class="row" href="#/desk">
            Operator's desk{' '}
            {waiting > 0 && (
              <span class="badge lit" aria-label={`${waiting} waiting`}>
                {waiting}
              </span>
            )}
          </a>
        )}
        {list && <h2>Conversations</h2>}
        {list && <ListFilters filter={filter} onChange={refilter} />}
        {Boolean(error) && countOf(filter) > 0 && <Problem text={explain(error)} />}
        <ul>
          {list?.conversations.length === 0 && (
            <li class="row muted">{countOf(filter) > 0 ? 'None matches' : 'None yet'}</li>
          )}
          {list?.conversations.map((conversation) => (
            <li key={conversation.id}>
              <Listed conversation={conversation} isCurrent={conversation.id === current} />
            </li>
          ))}
          {list?.next && (
            <li>
              <button onClick={() => setPages(pages + 1)}>Show older</button>
            </li>
          )}
        </ul>
        <div class="bar">
          {DOCS_URL && <a href={DOCS_URL}>API reference</a>}
          {onSignOut && <button onClick={onSignOut}>Sign out</button>}
        </div>
      </nav>
    </header>
  );
}
