import type { DeskTicket, DeskDetails } from '../../src/client';
import { useAction } from '../hooks';
import { InWords } from '../in-words';
import { Problem } from '../problem';
import { useService } from '../service';
import { wordsOf } from '../words';
import { useDrafts } from './drafts';
import { Icon } from './parts';
import { customerOf } from './words';

interface Props {
  ticket: DeskDetails;
  approval: NonNullable<DeskTicket['approval']>;
  post: (route: string, body: object) => Promise<void>;
  onLeft: (words: string) => void;
}

export function Approval({ ticket, approval, post, onLeft }: Props) {
  const { nameOf } = useService();
  const { busy, problem, act } = useAction();
  const { drafts, change } = useDrafts(ticket.id);

  async function decide(approved: boolean): Promise<void> {
    const note = drafts.decision?.trim() || undefined;
    await post(`approvals/${encodeURIComponent(approval.approval_id)}`, { approved, note });
    change({ decision: undefined });
    // With the decision it leaves the desk, unless she may read along.
    if (!ticket.can_take_over)
      onLeft(`${approved ? 'Approved' : 'Rejected'}: ${wordsOf(approval.name)} for ${customerOf(ticket)}.`);
  }

  // The second half of a double click could land on the agent's next request.
  const onClick = (approved: boolean) => (event: MouseEvent) => {
    if (!busy && event.detail < 2) void act(() => decide(approved));
  };

  return (
    <div class="decision" role="group" aria-label="Approval">
      <strong>
        <Icon name="shield" /> {nameOf(ticket.agent)} asks to run: {wordsOf(approval.name)}
      </strong>
      <div class="decision-facts" tabIndex={0} role="group" aria-label="What it would be run with">
        <InWords value={approval.arguments} />
      </div>
      <Problem text={problem} />
      <div class="actions">
        <input
          aria-label="A note for the agent"
          placeholder="A note for the agent (optional)"
          value={drafts.decision ?? ''}
          onInput={(event) => change({ decision: event.currentTarget.value })}
        />
        <button aria-disabled={busy} onClick={onClick(false)}>
          Reject
        </button>
        <button class="primary" aria-disabled={busy} onClick={onClick(true)}>
          Approve
        </button>
      </div>
    </div>
  );
}
