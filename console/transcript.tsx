import type { ComponentChildren } from 'preact';
import type { BatonEvent, Delta } from '../src/client';
import { Log } from './log';
import { Markdown } from './markdown';
import { useService } from './service';
import { blockInWords, failureInWords, timeOf } from './words';

const whoIs = ({ by }: BatonEvent) => by?.name ?? by?.id ?? 'Somebody';

interface Props {
  events: BatonEvent[];
  drafts: Delta[];
  /** The user's messages that are not in the log yet. */
  waiting: string[];
  children?: ComponentChildren;
}

export function Transcript({ events, drafts, waiting, children }: Props) {
  const { nameOf } = useService();

  function item(event: BatonEvent, index: number) {
    const aside = (text: string) => (
      <p key={event.seq} class="aside">
        {text}
      </p>
    );
    const byWhom = event.by ? ` by ${whoIs(event)}` : '';
    switch (event.type) {
      case 'message':
        // As when a button sent an event.
        if (!event.text) return null;
        return (
          <article key={event.seq} class={`message ${event.role}`}>
            <h3>
              {event.role === 'user' ? 'You' : nameOf(event.agent)}
              {event.by && ` · ${whoIs(event)}`} <time>{timeOf(event.at)}</time>
              {event.cut_off && <small> · cut off</small>}
            </h3>
            {event.role === 'user' ? <div class="text">{event.text}</div> : <Markdown text={event.text} />}
          </article>
        );
      case 'transfer':
        return (
          <div key={event.seq} class="divider">
            <strong>
              {nameOf(event.from)} {event.kind === 'start' ? 'handed over to' : 'handed back to'}{' '}
              {nameOf(event.to)}
            </strong>
            {event.by && <small>By {whoIs(event)}</small>}
            {event.reason && <small>{event.reason}</small>}
          </div>
        );
      case 'approval_decided':
        return aside(`${event.approved ? 'Approved' : 'Rejected'}${byWhom}`);
      case 'claim':
        return aside(`${whoIs(event)} has joined`);
      case 'release':
        return aside(`${whoIs(event)} has left`);
      case 'note':
        return aside(`Note for staff, by ${whoIs(event)}: ${event.text}`);
      case 'guardrail':
        return aside(blockInWords(event));
      case 'close':
        return aside(`Closed${byWhom}`);
      case 'error':
        // Somebody has taken over, as the transfer shows.
        if (event.code === 'cancelled' && events[index + 1]?.type === 'transfer') return null;
        return (
          <details key={event.seq} class="problem">
            <summary>{failureInWords(event.code)}</summary>
            {event.message}
          </details>
        );
      default:
        return null;
    }
  }

  return (
    <Log label="Transcript" earlier="Show earlier" items={events} draw={item} sent={waiting.length}>
      {drafts.map(({ agent, text }) => (
        <article class="message assistant draft" aria-busy="true">
          <h3>{nameOf(agent)}</h3>
          <Markdown text={text} />
        </article>
      ))}
      {waiting.map((text) => (
        <article class="message user waiting">
          <h3>
            You <small>· waiting</small>
          </h3>
          <div class="text">{text}</div>
        </article>
      ))}
      {children}
    </Log>
  );
}
