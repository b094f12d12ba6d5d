import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { ModelCallDetails, ModelCallSummary } from '../../src/client/debug-types';
import { useAction } from '../hooks';
import { useService } from '../service';
import { durationOf } from '../words';

export function figuresOf({ model_name, usage, ms }: ModelCallSummary): string {
  const tokens = usage && `${usage.input} in, ${usage.output} out`;
  return [model_name, tokens, durationOf(ms)].filter(Boolean).join(' · ');
}

function Said({ role, content, calls = [], reasoning }: ModelCallDetails['messages'][number]) {
  return (
    <div class="prompted">
      <span class="badge">{role}</span>
      <div>
        {reasoning && (
          <details>
            <summary>Reasoning</summary>
            <pre>{reasoning}</pre>
          </details>
        )}
        {(content || calls.length === 0) && <pre>{content}</pre>}
        {calls.map((call) => (
          <pre class="called">{`${call.name}(${call.arguments})`}</pre>
        ))}
      </div>
    </div>
  );
}

function Contents({ call }: { call: ModelCallDetails }) {
  const { reply, error, tools, options } = call;
  return (
    <>
      <p class="muted">
        {call.model} · {figuresOf(call)} · attempt {call.attempt} · {new Date(call.at).toLocaleString()}
      </p>
      {call.cut && <p class="problem">The model got more than is shown here (debug.call_bytes).</p>}
      <h3>Prompt</h3>
      {call.messages.map((message) => (
        <Said {...message} />
      ))}
      <h3>Reply</h3>
      {reply && (
        <Said role="assistant" content={reply.text} calls={reply.calls} reasoning={reply.reasoning} />
      )}
      {error && (
        <p class="problem">
          {error.code}: {error.message}
        </p>
      )}
      <h3>Tools</h3>
      {tools.length === 0 && <p class="muted">None was offered.</p>}
      {tools.map(({ name, description, parameters }) => (
        <details>
          <summary>
            <code>{name}</code> <span class="muted">{description}</span>
          </summary>
          <pre>{JSON.stringify(parameters, null, 2)}</pre>
        </details>
      ))}
      {Object.keys(options).length > 0 && (
        <>
          <h3>Options</h3>
          <pre>{JSON.stringify(options, null, 2)}</pre>
        </>
      )}
    </>
  );
}

export function CallDialog({ id, callId, onClose }: { id: string; callId: string; onClose: () => void }) {
  const { client, nameOf } = useService();
  const dialog = useRef<HTMLDialogElement>(null);
  const [call, setCall] = useState<ModelCallDetails>();
  const { problem, act } = useAction();
  useLayoutEffect(() => dialog.current?.showModal(), []);
  useEffect(() => {
    const path = `/v1/conversations/${id}/model-calls/${encodeURIComponent(callId)}`;
    void act(() => client.request<ModelCallDetails>('GET', path).then(setCall));
  }, []);
  return (
    <dialog ref={dialog} class="call" aria-label="Model call" onClose={onClose}>
      <div class="bar">
        <h2>Model call{call?.agent && ` of ${nameOf(call.agent)}`}</h2>
        <button onClick={() => dialog.current?.close()}>Close</button>
      </div>
      {call ? <Contents call={call} /> : <p role="status">{problem || 'Loading…'}</p>}
    </dialog>
  );
}
