import type { Conversation } from '../../src/client';
import type { InspectedSession, Inspection } from '../../src/client/debug-types';
import { usePolled } from '../hooks';
import { useService } from '../service';
import { explain } from '../words';
import { Causes } from './causes';
import { ModelCalls } from './model-calls';

function Flow({ session: { agent, standing, state, data } }: { session: InspectedSession }) {
  const { nameOf } = useService();
  return (
    <li>
      <details open={standing === 'active'}>
        <summary>
          <strong>{nameOf(agent)}</strong> in <code>{state}</code> <span class="badge">{standing}</span>
        </summary>
        <pre>{JSON.stringify(data, null, 2)}</pre>
      </details>
    </li>
  );
}

/** What only the role `service` is shown. `seq` is that of the last event. */
export function Inside({ conversation: { id, status }, seq }: { conversation: Conversation; seq: number }) {
  const { client } = useService();
  const { value: inspection, error } = usePolled(
    () => client.request<Inspection>('GET', `/v1/conversations/${id}/debug`),
    // A retry or a change of state logs no event.
    status === 'working' ? 2000 : 15_000,
    [seq, status],
  );
  if (!inspection) return <p class="muted">{error ? explain(error) : 'Loading…'}</p>;
  const flows = inspection.sessions.filter(({ state }) => state !== undefined);
  return (
    <>
      <h2>Why it was transferred</h2>
      <Causes transfers={inspection.transfers} />
      {flows.length > 0 && (
        <>
          <h2>Flows</h2>
          <ul class="facts" aria-label="Flows">
            {flows.map((session) => (
              <Flow key={session.id} session={session} />
            ))}
          </ul>
        </>
      )}
      <h2>Model calls</h2>
      <ModelCalls id={id} inspection={inspection} />
      {inspection.user_info && (
        <>
          <h2>User</h2>
          <pre>{JSON.stringify(inspection.user_info, null, 2)}</pre>
        </>
      )}
    </>
  );
}
