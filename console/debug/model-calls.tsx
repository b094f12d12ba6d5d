import { useState } from 'preact/hooks';
import type { Inspection } from '../../src/client/debug-types';
import { useService } from '../service';
import { CallDialog, figuresOf } from './call-dialog';

export function ModelCalls({ id, inspection }: { id: string; inspection: Inspection }) {
  const { nameOf } = useService();
  const [opened, setOpened] = useState<string>();
  const { model_calls: calls, keeps_model_calls: isOn } = inspection;
  return (
    <>
      {!isOn && (
        <>
          <p class="muted">Prompts are not kept. To see each call, add this to baton.yaml and restart:</p>
          <pre>{'debug:\n  model_calls: true'}</pre>
        </>
      )}
      {isOn && calls.length === 0 && <p class="muted">None is kept for this conversation.</p>}
      {calls.length > 0 && (
        <ol class="facts calls" aria-label="Model calls">
          {calls.map((call) => (
            <li key={call.id}>
              <button onClick={() => setOpened(call.id)}>
                <span class="actions">
                  <strong>{nameOf(call.agent ?? call.model)}</strong>
                  {call.purpose !== 'routine' && <span class="badge">{call.purpose}</span>}
                  {call.attempt > 1 && <span class="badge">{call.fallback ? 'fallback' : 'retry'}</span>}
                  {call.error && <span class="badge warning">{call.error.code}</span>}
                </span>
                <small>{figuresOf(call)}</small>
              </button>
            </li>
          ))}
        </ol>
      )}
      {opened && <CallDialog key={opened} id={id} callId={opened} onClose={() => setOpened(undefined)} />}
    </>
  );
}
