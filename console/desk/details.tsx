import type { BatonEvent, DeskDetails } from '../../src/client';
import { InWords } from '../in-words';
import { useService } from '../service';
import { timeOf } from '../words';
import { Avatar } from './parts';
import { customerOf } from './words';

const LATEST = 8;

export function Details({ ticket, events }: { ticket: DeskDetails; events: BatonEvent[] }) {
  const { nameOf } = useService();
  const { user_info: user, brief, context, reason, from } = ticket;
  const steps = events.flatMap((event) => {
    if (event.type === 'transfer') return { ...event, words: `${nameOf(event.from)} → ${nameOf(event.to)}` };
    return event.type === 'tool_result'
      ? { ...event, words: `${nameOf(event.agent)} called ${event.name}` }
      : [];
  });

  return (
    <section class="case-details" aria-label="Details" tabIndex={0}>
      <div class="customer">
        <Avatar ticket={ticket} />
        <strong>{customerOf(ticket)}</strong>
        {user?.email ? (
          <a href={`mailto:${encodeURIComponent(user.email).replace('%40', '@')}`}>{user.email}</a>
        ) : (
          <small>No email address is known</small>
        )}
      </div>
      {user?.custom_properties && <InWords value={user.custom_properties} />}
      {brief && (
        <>
          <h2 class="caption">Brief</h2>
          <p class="plain brief">{brief}</p>
        </>
      )}
      {from && (
        <>
          <h2 class="caption">Handed over</h2>
          <InWords
            value={{ from: nameOf(from), at: timeOf(ticket.waiting_since), ...(reason && { reason }) }}
          />
        </>
      )}
      <h2 class="caption">Context</h2>
      {Object.keys(context).length > 0 ? <InWords value={context} /> : <small>None</small>}
      {steps.length > 0 && (
        <>
          <h2 class="caption">{steps.length > LATEST ? 'Latest steps' : 'Steps so far'}</h2>
          <ol class="steps">
            {steps.slice(-LATEST).map(({ seq, words, at }) => (
              <li key={seq}>
                {words} <time dateTime={at}>{timeOf(at)}</time>
              </li>
            ))}
          </ol>
        </>
      )}
    </section>
  );
}
