import { useRef, useState } from 'preact/hooks';
import type { BatonEvent, DeskTicket } from '../src/client';
import { Composer } from './composer';
import { explain, timeOf, useAction, usePolled, useService } from './state';
import { Transcript } from './transcript';

const whoIs = ({ user_info: user }: DeskTicket) =>
  user ? `${user.firstname} ${user.lastname}`.trim() || user.email : 'A visitor';
const claimOf = ({ claimed, claimed_by }: DeskTicket) =>
  claimed ? `claimed${claimed_by ? ` by ${claimed_by.replace(/^\w+:/, '')}` : ''}` : 'waiting';

export function Desk({ id }: { id?: string }) {
  return id ? <Ticket key={id} id={id} /> : <Queue />;
}

function Queue() {
  const { client, nameOf } = useService();
  const { value, error } = usePolled(
    () => client.request<{ conversations: DeskTicket[] }>('GET', '/v1/desk?limit=200'),
    2000,
    [],
  );
  return (
    <main class="page">
      <h1>Operator's desk</h1>
      <p class="muted">
        {error
          ? explain(error)
          : value?.conversations.length === 0
            ? 'Nobody is waiting.'
            : 'Those who have waited longest come first.'}
      </p>
      <div class="cards">
        {value?.conversations.map((ticket) => (
          <a key={ticket.id} class="card" href={`#/desk/${ticket.id}`}>
            <span class="bar">
              <strong>{whoIs(ticket)}</strong>{' '}
              <span class={ticket.claimed ? 'badge' : 'badge lit'}>{claimOf(ticket)}</span>
            </span>
            <span class="clipped">{ticket.reason}</span>
            <small>
              Since {timeOf(ticket.waiting_since)}
              {ticket.from && `, from ${nameOf(ticket.from)}`}
            </small>
          </a>
        ))}
      </div>
    </main>
  );
}

function Ticket({ id }: { id: string }) {
  const { client, agents } = useService();
  const { busy, problem, act } = useAction();
  const [target, setTarget] = useState('');
  const read = useRef<BatonEvent[]>([]);
  const path = `/v1/desk/${id}`;

  async function load() {
    const before = read.current;
    const page = await client.request<{ events: BatonEvent[] }>(
      'GET',
      `${path}/transcript?limit=1000&after=${before.at(-1)?.seq ?? 0}`,
    );
    return {
      events: (read.current = [...before, ...page.events]),
      ticket: await client.request<DeskTicket>('GET', path),
    };
  }

  const { value, error } = usePolled(load, 1000, [busy]);
  if (!value) return <main class="centred muted">{error ? explain(error) : 'Loading…'}</main>;
  const { ticket, events } = value;
  const post = (route: string, body?: object) => act(() => client.request('POST', `${path}/${route}`, body));
  const leave = (route: string, body: object) =>
    act(() => client.request('POST', `${path}/${route}`, body).then(() => (location.hash = '#/desk')));

  return (
    <main class="split single">
      <div class="bar heading">
        <h1 class="clipped">{whoIs(ticket)}</h1>
        <span class="badge" role="status">
          {claimOf(ticket)}
        </span>
        <button
          class={ticket.claimed ? '' : 'primary'}
          disabled={busy}
          onClick={() => void post(ticket.claimed ? 'release' : 'claim')}
        >
          {ticket.claimed ? 'Release' : 'Claim'}
        </button>
      </div>
      <section class="talk">
        <Transcript events={events} userName={whoIs(ticket)}>
          {(problem || Boolean(error)) && (
            <p class="problem" role="alert">
              {problem || explain(error)}
            </p>
          )}
        </Transcript>
        {ticket.claimed && (
          <Composer
            label="Write a reply, or a note for the next agent"
            onSend={(text) => post('messages', { text })}
          >
            {(submit) => (
              <>
                <button type="button" onClick={() => submit((note) => leave('return', { note }))}>
                  Hand back
                </button>
                <select
                  aria-label="The agent to hand on to"
                  value={target}
                  onChange={(event) => setTarget(event.currentTarget.value)}
                >
                  <option value="">Another agent…</option>
                  {agents
                    .filter(({ key, available }) => available && key !== ticket.agent)
                    .map(({ key, name }) => (
                      <option value={key}>{name}</option>
                    ))}
                </select>
                <button
                  type="button"
                  disabled={!target}
                  onClick={() => submit((reason) => leave('transfers', { to: target, reason }))}
                >
                  Hand on
                </button>
              </>
            )}
          </Composer>
        )}
      </section>
    </main>
  );
}
