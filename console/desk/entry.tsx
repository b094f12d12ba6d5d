import type { ComponentChildren } from 'preact';
import { useState } from 'preact/hooks';
import type { BatonEvent } from '../../src/client';
import { InWords } from '../in-words';
import { Markdown } from '../markdown';
import { useService } from '../service';
import { blockInWords, failureInWords, timeOf, wordsOf } from '../words';
import { Icon } from './parts';
import { authorOf } from './words';

interface Props {
  event: BatonEvent;
  /** Of a tool's call, once it is there. */
  answer?: { result: unknown };
  customer: string;
}

export function Entry({ event, answer, customer }: Props) {
  const { agents, nameOf } = useService();
  const time = <time dateTime={event.at}>{timeOf(event.at)}</time>;
  const agent = nameOf(event.agent);
  const isDesk = (one: string) => agents.some(({ key, kind }) => key === one && kind === 'human');
  const happening = (words: string, detail?: string | null) => (
    <div class="happening">
      <span>
        {words} · {time}
      </span>
      {detail && (
        <span class="detail">
          {event.type === 'transfer' && event.by && (
            <strong>
              <Icon name="lock" /> Private note:{' '}
            </strong>
          )}
          <q>{detail}</q>
        </span>
      )}
    </div>
  );

  switch (event.type) {
    case 'message': {
      // As when a button sent an event.
      if (!event.text) return null;
      const isUser = event.role === 'user';
      return (
        <article class={`said ${isUser ? 'by-customer' : event.by ? 'by-operator' : 'by-agent'}`}>
          <header>
            {!isUser && !event.by && !isDesk(event.agent) && <Icon name="agent" />}
            <strong>{isUser ? customer : event.by ? authorOf(event) : agent}</strong> {time}
            {event.cut_off && ' · cut off'}
          </header>
          {isUser ? <div class="text">{event.text}</div> : <Markdown text={event.text} />}
        </article>
      );
    }
    case 'note':
      return (
        <article class="noted private">
          <header>
            <Icon name="lock" /> <strong>Private note</strong> by {authorOf(event)} {time}
          </header>
          <p class="plain">{event.text}</p>
        </article>
      );
    case 'transfer': {
      if (event.by?.role === 'operator' && !isDesk(event.from) && isDesk(event.to))
        return happening(`${authorOf(event)} took over from ${nameOf(event.from)}`, event.reason);
      const way = `${event.kind === 'start' ? 'over' : 'back'} to ${nameOf(event.to)}`;
      return happening(`${event.by ? authorOf(event) : nameOf(event.from)} handed ${way}`, event.reason);
    }
    case 'tool_call':
    case 'tool_result': {
      const outcome = event.type === 'tool_result' ? event : answer;
      return (
        <Step summary={`${agent} ${outcome ? 'called' : 'wants to call'} ${event.name}`}>
          {event.type === 'tool_call' && <InWords value={event.arguments} />}
          {outcome && <strong>Result</strong>}
          {outcome && <InWords value={outcome.result} />}
        </Step>
      );
    }
    case 'approval_requested':
      return happening(
        `${agent} asked ${event.decider ? 'the desk' : customer} to approve: ${wordsOf(event.name)}`,
      );
    case 'approval_decided': {
      const decider = event.by && event.by.role !== 'user' ? ` by ${authorOf(event)}` : '';
      return happening(`${event.approved ? 'Approved' : 'Rejected'}${decider}`, event.note);
    }
    case 'guardrail':
      return happening(blockInWords(event));
    case 'claim':
      return happening(`${authorOf(event)} joined`);
    case 'release':
      return happening(`${authorOf(event)} left`);
    case 'close':
      return happening(
        event.by ? `${authorOf(event)} closed the conversation` : 'The conversation was closed',
      );
    case 'error':
      return event.code === 'cancelled'
        ? happening(`The turn of ${agent} was stopped`)
        : happening(failureInWords(event.code), event.message);
    default:
      return null;
  }
}

/** A tool's result can be large, so it is drawn only once it is asked for. */
function Step({ summary, children }: { summary: string; children: ComponentChildren }) {
  const [isOpen, setOpen] = useState(false);
  return (
    <details class="step" onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>
        <Icon name="tool" /> {summary}
      </summary>
      {isOpen && children}
    </details>
  );
}
