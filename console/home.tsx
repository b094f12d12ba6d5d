import type { Turn } from '../src/client';
import { DEMO_URL } from './addresses';
import { AgentMap } from './agent-map';
import { StartOptions, startOptionsOf } from './debug/start-options';
import { useAction } from './hooks';
import { useService } from './service';

/** Among many agents, the one that was picked may be far below. */
const showAtOnce = (element: Element | null) => element?.scrollIntoView({ block: 'nearest' });

export function Home() {
  const { client, agents, isService } = useService();
  const { busy, problem, act } = useAction();
  const open = ({ id }: Turn) => (location.hash = `#/chat/${id}`);
  const shown = agents.find(({ key }) => key === 'front') ?? agents.find(({ available }) => available);
  return (
    <main class="page">
      <h1>Start a conversation</h1>
      <p class="muted">
        {agents.length > 0
          ? 'Pick an agent. Baton follows each transfer, and keeps one transcript.'
          : 'This service has no agents yet.'}
      </p>
      {isService && agents.length > 0 && <StartOptions />}
      {problem && (
        <p class="problem" role="alert" ref={showAtOnce}>
          {problem}
        </p>
      )}
      <div class="cards">
        {agents
          .toSorted(
            (a, b) => Number(b.available) - Number(a.available) || b.handoffs.length - a.handoffs.length,
          )
          .map(({ key, name, description, kind, available, unavailable_reason }) => (
            <button
              key={key}
              class="card"
              disabled={busy || !available}
              onClick={() =>
                void act(async () => open(await client.start({ agent: key, ...startOptionsOf(client) })))
              }
            >
              <span class="bar">
                <strong>{name}</strong> <span class="badge">{kind}</span>
              </span>
              <span class="muted">{description}</span>
              {!available && <small>Unavailable: {unavailable_reason}</small>}
            </button>
          ))}
      </div>
      {shown && (
        <p>
          <a href={`${DEMO_URL}?agent=${encodeURIComponent(shown.key)}`} target="_blank">
            Try the chat widget on a demo page
          </a>
          , as your customers would see it.
        </p>
      )}
      <h2>Who hands to whom</h2>
      <AgentMap direction="LR" transfers={[]} />
    </main>
  );
}
