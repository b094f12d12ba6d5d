import { render } from 'preact';
import { useEffect, useMemo, useState } from 'preact/hooks';
import { type AgentSummary, BatonClient, type DeskQueues } from '../src/client';
import { hasStatus } from '../src/client/transport';
import { API_URL } from './addresses';
import { Chat } from './chat';
import { Desk } from './desk/desk';
import { forgetDrafts } from './desk/drafts';
import { Home } from './home';
import { useRoute } from './hooks';
import { Service } from './service';
import { Sidebar } from './sidebar';
import { SignIn } from './sign-in';
import { explain } from './words';

const TOKEN = 'baton-token';

/** Nothing for a role that has no desk. */
function workplaceOf(client: BatonClient): Promise<DeskQueues | undefined> {
  return client.request<DeskQueues>('GET', '/v1/desk/queues').catch((error: unknown) => {
    if (hasStatus(error, 403)) return undefined;
    throw error;
  });
}

function App() {
  // For this tab only, so that a key does not outlive its use.
  const [token, setToken] = useState(sessionStorage.getItem(TOKEN) ?? '');
  const [found, setFound] = useState<{ agents?: AgentSummary[]; workplace?: DeskQueues; error?: unknown }>(
    {},
  );
  const [tries, setTries] = useState(0);
  const client = useMemo(() => new BatonClient({ url: API_URL, token }), [token, tries]);
  const [page, id] = useRoute();

  useEffect(() => {
    sessionStorage.setItem(TOKEN, token);
    Promise.all([client.agents(), workplaceOf(client)]).then(
      ([agents, workplace]) => setFound({ agents, workplace }),
      (error: unknown) => setFound({ error }),
    );
  }, [client]);

  function signIn(key: string): void {
    setToken(key);
    // The same key may be good now.
    setTries(tries + 1);
  }

  const { agents, workplace, error } = found;
  if (hasStatus(error, 401)) return <SignIn refused={token !== ''} onKey={signIn} />;
  if (!agents)
    return (
      <p class="centred muted" role="status">
        {error ? explain(error) : 'Loading…'}
      </p>
    );
  const nameOf = (key: string) => agents.find((agent) => agent.key === key)?.name ?? key;
  const signOut = () => {
    forgetDrafts();
    setFound({});
    setToken('');
    location.hash = '';
  };
  const onSignOut = token ? signOut : undefined;

  return (
    <Service.Provider value={{ client, agents, nameOf, isService: workplace?.me.role === 'service' }}>
      {workplace && (page === 'desk' || workplace.me.role === 'operator') ? (
        <Desk
          {...{ token, workplace, onSignOut }}
          id={page === 'desk' ? id : undefined}
          onRefused={(error) => setFound({ error })}
        />
      ) : (
        <div class="shell">
          <Sidebar current={id} hasDesk={Boolean(workplace)} onSignOut={onSignOut} />
          {page === 'chat' && id ? <Chat key={id} id={id} /> : <Home />}
        </div>
      )}
    </Service.Provider>
  );
}

render(<App />, document.body);
