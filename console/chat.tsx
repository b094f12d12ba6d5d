import { useState } from 'preact/hooks';
import { Composer } from './composer';
import { Inspector } from './inspector';
import { explain, useAction, useService } from './state';
import { Transcript } from './transcript';
import { useConversation } from './use-conversation';

export function Chat({ id }: { id: string }) {
  const { client, nameOf } = useService();
  const { busy, problem, act } = useAction();
  const { conversation, progress, events, drafts, isConnected, error } = useConversation(id, busy);
  const [showsDetails, setShowsDetails] = useState(false);
  if (!conversation) return <main class="centred muted">{error ? explain(error) : 'Loading…'}</main>;

  const { agent, status, next_actions, context } = conversation;
  const approval =
    status === 'awaiting_approval'
      ? events.findLast((event) => event.type === 'approval_requested')
      : undefined;
  const actions = status === 'idle' && !busy ? next_actions : [];
  const send = (event: string) => (text: string) => act(() => client.send(id, text, { event }));
  const decide = (approved: boolean) =>
    void act(() => client.decide(id, approval?.approval_id ?? '', { approved }));
  const { total_number_of_subtasks: total = 0, number_of_subtasks_executed: done = 0 } = progress ?? {};

  return (
    <main class={showsDetails ? 'split details' : 'split'}>
      <div class="bar heading">
        <h1 class="clipped">{nameOf(agent)}</h1>
        <span class={isConnected ? 'badge' : 'badge warning'} role="status">
          {isConnected ? status.replace('_', ' ') : 'reconnecting…'}
        </span>
        <button
          class="medium-only"
          aria-pressed={showsDetails}
          onClick={() => setShowsDetails(!showsDetails)}
        >
          Details
        </button>
      </div>
      <section class="talk">
        <Transcript events={events} drafts={drafts} userName="You">
          {events.length === 0 && status === 'idle' && (
            <p class="aside">{nameOf(agent)} is waiting for your first message.</p>
          )}
          {approval && (
            <div class="card approval" role="group" aria-label="Approval">
              <strong>
                {nameOf(approval.agent)} asks to run {approval.name}
              </strong>
              <pre>{JSON.stringify(approval.arguments, null, 2)}</pre>
              <div class="actions">
                <button class="primary" disabled={busy} onClick={() => decide(true)}>
                  Approve
                </button>
                <button disabled={busy} onClick={() => decide(false)}>
                  Reject
                </button>
              </div>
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
          {(problem || Boolean(error && isConnected)) && (
            <p class="problem" role="alert">
              {problem || explain(error)}
            </p>
          )}
        </Transcript>
        <Composer
          label="Write a message"
          onSend={actions.includes('user_input') ? send('user_input') : undefined}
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
      <Inspector agent={agent} events={events} context={context} />
    </main>
  );
}
