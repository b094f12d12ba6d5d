import { useMemo, useState } from 'preact/hooks';
import type { BatonClient, Conversation } from '../src/client';
import { Composer } from './composer';
import { saveScenario } from './debug/save-scenario';
import { useAction, usePolled } from './hooks';
import { InWords } from './in-words';
import { Inspector } from './inspector';
import { Problem } from './problem';
import { useService } from './service';
import { Transcript } from './transcript';
import { useConversation } from './use-conversation';
import { AT_ONCE, takesText, useOutbox } from './use-outbox';
import { explain, wordsOf } from './words';

interface Progress {
  total_number_of_subtasks: number;
  number_of_subtasks_executed: number;
}

/** Only the session API tells how far a step has come. */
async function progressOf(client: BatonClient, conversation?: Conversation) {
  if (conversation?.status !== 'working') return undefined;
  const { agent, session_id } = conversation;
  const poll = client.request<{ progress: Progress | null }>(
    'POST',
    `/v1/ai/${encodeURIComponent(agent)}/event`,
    { session_id, event: 'poll', event_input: '' },
  );
  return (await poll.catch(() => undefined))?.progress;
}

export function Chat({ id }: { id: string }) {
  const { client, nameOf, isService } = useService();
  const { busy, problem, act } = useAction();
  const outbox = useOutbox(client, id);
  const followed = useConversation(client, id, `${String(busy)} ${outbox.changes}`);
  const { conversation, events, drafts, approval, isConnected, error } = followed;
  const { value: progress } = usePolled(() => progressOf(client, conversation), 1000, [
    conversation?.status,
    conversation?.session_id,
  ]);
  const [showsDetails, setShowsDetails] = useState(false);
  // It lists every event, so it is not drawn again for each delta.
  const inspector = useMemo(
    () => conversation && <Inspector conversation={conversation} events={events} />,
    [conversation, events],
  );
  if (!conversation) return <main class="centred muted">{error ? explain(error) : 'Loading…'}</main>;

  const { agent, status, next_actions } = conversation;
  const actions = status === 'idle' && !busy ? next_actions : [];
  const post = (route: string, body: object) =>
    act(() => client.request('POST', `/v1/conversations/${id}/${route}`, body, AT_ONCE));
  const send = (event: string) => (text: string) => post('messages', { text, event });
  const decide = (approved: boolean) =>
    void post(`approvals/${encodeURIComponent(approval?.approval_id ?? '')}`, { approved });
  const { total_number_of_subtasks: total = 0, number_of_subtasks_executed: done = 0 } = progress ?? {};

  return (
    <main class={showsDetails ? 'split details' : 'split'}>
      <div class="bar heading">
        <h1 class="clipped">{nameOf(agent)}</h1>
        <span class={isConnected ? 'badge' : 'badge warning'} role="status">
          {isConnected ? status.replace('_', ' ') : 'reconnecting…'}
        </span>
        {isService && (
          <button disabled={busy} onClick={() => void act(() => saveScenario(client, id))}>
            Save as scenario
          </button>
        )}
        <button
          class="medium-only"
          aria-pressed={showsDetails}
          onClick={() => setShowsDetails(!showsDetails)}
        >
          Details
        </button>
      </div>
      <section class="talk">
        <h2>Transcript</h2>
        <Transcript events={events} drafts={drafts} waiting={outbox.waitingIn(followed)}>
          {events.length === 0 && status === 'idle' && (
            <p class="aside">{nameOf(agent)} is waiting for your first message.</p>
          )}
          {approval && (
            <div class="card approval" role="group" aria-label="Approval">
              <strong>
                {nameOf(approval.agent)} asks for approval: {wordsOf(approval.name)}
              </strong>
              <InWords value={approval.arguments} />
              {approval.decider === 'operator' ? (
                <p class="muted">An operator decides this, at the desk.</p>
              ) : (
                <div class="actions">
                  <button class="primary" disabled={busy} onClick={() => decide(true)}>
                    Approve
                  </button>
                  <button disabled={busy} onClick={() => decide(false)}>
                    Reject
                  </button>
                </div>
              )}
            </div>
          )}
          {status === 'working' && (
            <div class="actions muted">
              {total > 1 ? (
                <progress aria-label="Progress" max={total} value={done} />
              ) : (
                <span class="spinner" />
              )}
              {total > 1 ? `${done} of ${total} done` : 'Working…'}
              <button onClick={() => void act(() => client.cancel(id))}>Cancel</button>
            </div>
          )}
          {status === 'ended' && <p class="aside">This conversation has ended.</p>}
          <Problem text={problem || (error && isConnected ? explain(error) : '')} />
        </Transcript>
        <Composer
          label="Write a message"
          onSend={takesText(followed) ? (text) => act(() => outbox.send(text)) : undefined}
        >
          {(submit) =>
            actions
              .filter((event) => event !== 'user_input')
              .map((event) => (
                <button key={event} type="button" onClick={() => submit(send(event))}>
                  {event.replaceAll('_', ' ')}
                </button>
              ))
          }
        </Composer>
      </section>
      {inspector}
    </main>
  );
}
