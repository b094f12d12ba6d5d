import type { BatonEvent, Conversation } from '../src/client';
import { AgentMap } from './agent-map';
import { Inside } from './debug/inside';
import { useService } from './service';
import { durationOf } from './words';

function summaryOf(event: BatonEvent): string {
  if (event.type === 'message') return event.role === 'user' ? 'user' : event.agent;
  if (event.type === 'transfer') return `${event.from} → ${event.to}`;
  if (event.type === 'error') return event.code;
  if (event.type === 'approval_decided') return event.approved ? 'approved' : 'rejected';
  return 'name' in event ? event.name : (event.by?.name ?? event.by?.id ?? '');
}

export function Inspector({ conversation, events }: { conversation: Conversation; events: BatonEvent[] }) {
  const { agent, context } = conversation;
  const { isService } = useService();
  return (
    <aside class="inspector" aria-label="Details">
      <h2>Agents</h2>
      <AgentMap
        direction="TB"
        active={agent}
        transfers={events.filter((event) => event.type === 'transfer')}
      />
      {isService && <Inside conversation={conversation} seq={events.at(-1)?.seq ?? 0} />}
      <h2>Context</h2>
      <pre>{JSON.stringify(context, null, 2)}</pre>
      <h2>Event log</h2>
      <ol class="log" aria-label="Event log">
        {events.map((event, index) => (
          <li key={event.seq}>
            <details>
              <summary class="row">
                <span class="clipped">
                  <code>{event.type}</code> {summaryOf(event)}
                </span>
                <small title="Since the event before">
                  +
                  {durationOf(
                    Math.max(0, Date.parse(event.at) - Date.parse((events[index - 1] ?? event).at)),
                  )}
                </small>
              </summary>
              <pre>{JSON.stringify(event, null, 2)}</pre>
            </details>
          </li>
        ))}
      </ol>
    </aside>
  );
}
