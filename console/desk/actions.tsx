import { useState } from 'preact/hooks';
import type { DeskDetails } from '../../src/client';
import { useService } from '../service';
import { Dialog } from './dialog';
import { useDrafts } from './drafts';
import { Icon } from './parts';
import { customerOf, holderOf } from './words';

interface Props {
  ticket: DeskDetails;
  isWithAgent: boolean;
  busy: boolean;
  act: (action: () => Promise<unknown>) => Promise<boolean>;
  post: (route: string, body?: object) => Promise<void>;
  onLeft: (words: string) => void;
}

type Question = 'return' | 'move' | 'close' | 'take' | 'takeover';

/** What she can do with the conversation as it stands, and nothing else. */
export function Actions({ ticket, isWithAgent, busy, act, post, onLeft }: Props) {
  const { agents, nameOf } = useService();
  const { drafts, change } = useDrafts(ticket.id);
  const [question, setQuestion] = useState<Question>();
  const [to, setTo] = useState('');

  const customer = customerOf(ticket);
  const { can_return: caller, mine, claimed } = ticket;
  const allowed = agents.find(({ key }) => key === ticket.agent)?.handoffs ?? [];
  const targets = agents.filter(
    ({ key, available }) =>
      available && key !== ticket.agent && (allowed.length === 0 || allowed.includes(key)),
  );

  const asking = (one: Question, label: string, isPrimary = false) => (
    <button key={one} class={isPrimary ? 'primary' : ''} onClick={() => setQuestion(one)}>
      {label}
    </button>
  );
  const doing = (route: string, label: string, isPrimary = false) => (
    <button
      key={route}
      class={isPrimary ? 'primary' : ''}
      aria-disabled={busy}
      onClick={() => busy || void act(() => post(route))}
    >
      {label}
    </button>
  );

  function buttons() {
    if (isWithAgent) return ticket.can_take_over && asking('takeover', 'Take over', !ticket.approval);
    if (!claimed) return doing('claim', 'Claim', true);
    if (!mine) return asking('take', `Take from ${holderOf(ticket)}`);
    return [
      doing('release', 'Release'),
      targets.length > 0 && asking('move', 'Move'),
      caller && asking('return', 'Hand back'),
      asking('close', 'Close'),
    ];
  }

  const words = drafts.handover?.trim() || undefined;
  async function leave(route: string, body: object, outcome: string): Promise<void> {
    await post(route, body);
    change({ handover: undefined });
    onLeft(outcome);
  }
  const unsent = drafts.reply?.trim() && <p class="problem">Your draft of a reply has not been sent.</p>;
  const handover = (
    <label class="private">
      <span>
        <Icon name="lock" /> Private note for whoever is next (optional)
      </span>
      <textarea
        rows={3}
        value={drafts.handover ?? ''}
        onInput={(event) => change({ handover: event.currentTarget.value })}
      />
    </label>
  );
  const options = (label: string, areQueues: boolean) => {
    const some = targets.filter(({ kind }) => (kind === 'human') === areQueues);
    return (
      some.length > 0 && (
        <optgroup label={label}>
          {some.map(({ key, name }) => (
            <option value={key}>{name}</option>
          ))}
        </optgroup>
      )
    );
  };
  const onClose = () => setQuestion(undefined);

  return (
    <div class="case-actions">
      {buttons()}
      {question === 'return' && caller && (
        <Dialog
          title={`Hand back to ${nameOf(caller)}`}
          confirm="Hand back"
          onConfirm={() => leave('return', { note: words }, `${customer} is back with ${nameOf(caller)}.`)}
          onClose={onClose}
        >
          {handover}
          {unsent}
        </Dialog>
      )}
      {question === 'move' && (
        <Dialog
          title="Move this conversation"
          confirm="Move"
          onConfirm={() =>
            leave('transfers', { to, reason: words }, `${customer} was moved to ${nameOf(to)}.`)
          }
          onClose={onClose}
        >
          <label>
            Move to
            <select required value={to} onChange={(event) => setTo(event.currentTarget.value)}>
              <option value="">Choose…</option>
              {options('Queues', true)}
              {options('Agents', false)}
            </select>
          </label>
          {handover}
          {unsent}
        </Dialog>
      )}
      {question === 'close' && (
        <Dialog
          title="Close this conversation?"
          confirm="Close conversation"
          onConfirm={() => leave('close', {}, `The conversation with ${customer} is closed.`)}
          onClose={onClose}
        >
          <p>It ends for {customer}, and cannot be opened again.</p>
          {unsent}
        </Dialog>
      )}
      {question === 'take' && claimed && !mine && (
        <Dialog
          title={`Take it from ${holderOf(ticket)}?`}
          confirm="Take it"
          onConfirm={() => post('release').then(() => post('claim'))}
          onClose={onClose}
        >
          <p>
            {customer} sees that {holderOf(ticket)} has left, and that you have joined.
          </p>
        </Dialog>
      )}
      {question === 'takeover' && (
        <Dialog
          title={`Take over from ${nameOf(ticket.agent)}?`}
          confirm="Take over"
          onConfirm={() => post('takeover')}
          onClose={onClose}
        >
          <p>What the agent is doing is stopped, and {customer} talks to you until you hand back.</p>
        </Dialog>
      )}
    </div>
  );
}
