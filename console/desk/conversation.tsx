import { useEffect, useRef, useState } from 'preact/hooks';
import type { DeskTicket, DeskDetails } from '../../src/client';
import { newKey } from '../../src/client/transport';
import { useAction } from '../hooks';
import { Problem } from '../problem';
import { useService } from '../service';
import { explain } from '../words';
import { Actions } from './actions';
import { useDesk } from './api';
import { Approval } from './approval';
import { Details } from './details';
import { useDrafts } from './drafts';
import { Editor } from './editor';
import { Avatar, Empty, Icon, Waited } from './parts';
import { Timeline } from './timeline';
import { useTicket } from './use-ticket';
import { customerOf, holderOf } from './words';

interface Props {
  id: string;
  listed: DeskTicket | undefined;
  /** She has passed it on or closed it, as the words say. */
  onLeft: (words: string) => void;
}

export function Conversation({ id, listed, onLeft }: Props) {
  const { agents, nameOf } = useService();
  const { api } = useDesk();
  const { busy, problem, act } = useAction();
  const { ticket, events, isGone, error } = useTicket(id, listed, busy);
  const [showsDetails, setShowsDetails] = useState(false);
  const title = useRef<HTMLHeadingElement>(null);
  const field = useRef<HTMLTextAreaElement>(null);

  const isMine = Boolean(ticket?.mine) && !isGone;
  const approvalId = ticket?.approval?.approval_id;
  useEffect(() => (isMine ? field : title).current?.focus(), [Boolean(ticket)]);
  // The button that she pressed may be gone. Whoever types elsewhere is left alone.
  useEffect(() => {
    if (document.activeElement === document.body) (isMine ? field : title).current?.focus();
  }, [isMine, approvalId]);

  if (!ticket) return <Unavailable {...{ id, isGone, error }} />;

  const isWithAgent = agents.find(({ key }) => key === ticket.agent)?.kind !== 'human';
  const post = (route: string, body: object = {}) => api.post(id, route, body, newKey());
  const situation = situationOf(ticket, isGone, isWithAgent ? nameOf(ticket.agent) : undefined);

  return (
    <section class={showsDetails ? 'case shows-details' : 'case'} aria-label="Conversation">
      <div class="case-head">
        <a class="button to-list" href="#/desk" aria-label="Back to the list">
          <Icon name="back" />
        </a>
        <Avatar ticket={ticket} />
        <div class="case-title">
          <h1 ref={title} class="clipped" tabIndex={-1}>
            {customerOf(ticket)}
          </h1>
          <small>
            <span role="status">{situation.label}</span>{' '}
            {!isGone && !isWithAgent && !ticket.claimed && <Waited since={ticket.waiting_since} />}
          </small>
        </div>
        <button class="to-details" aria-pressed={showsDetails} onClick={() => setShowsDetails(!showsDetails)}>
          Details
        </button>
        {/* An open question lapses when the conversation changes hands. */}
        {!isGone && (
          <Actions
            key={`${ticket.agent} ${situation.label}`}
            {...{ ticket, isWithAgent, busy, act, post, onLeft }}
          />
        )}
      </div>
      <div class="case-talk">
        <Problem text={problem} />
        <Timeline
          events={events}
          customer={customerOf(ticket)}
          isWorking={!isGone && ticket.status === 'working'}
        />
        {ticket.approval && !isGone && (
          <Approval key={approvalId} approval={ticket.approval} {...{ ticket, post, onLeft }} />
        )}
        <Editor {...{ id, field, isGone }} customer={customerOf(ticket)} whyNoReply={situation.whyNoReply} />
      </div>
      <Details ticket={ticket} events={events} />
    </section>
  );
}

/** Who has the conversation, and why she cannot reply, if so. */
function situationOf(ticket: DeskDetails, isGone: boolean, agent: string | undefined) {
  if (isGone)
    return {
      label: 'No longer at your desk',
      whyNoReply: 'This conversation has left your desk. Nothing more can be sent.',
    };
  if (agent)
    return {
      label: `With ${agent}`,
      whyNoReply: `${agent} has this conversation. ${ticket.can_take_over ? 'Take over to reply.' : 'You can add a private note.'}`,
    };
  if (ticket.mine) return { label: 'Claimed by you' };
  if (!ticket.claimed) return { label: 'Waiting', whyNoReply: 'Claim this conversation to reply.' };
  return {
    label: `Claimed by ${holderOf(ticket)}`,
    whyNoReply: `${holderOf(ticket)} is answering. You can add a private note.`,
  };
}

function Unavailable({ id, isGone, error }: { id: string; isGone: boolean; error: unknown }) {
  const { reply, note } = useDrafts(id).drafts;
  if (!error) return <div class="unopened muted">Loading…</div>;
  return (
    <div class="unopened">
      <Empty icon="inbox" title={isGone ? 'This conversation is not at your desk.' : explain(error)}>
        <a href="#/desk">Back to the list</a>
      </Empty>
      {reply && <p class="plain card">Your unsent reply: {reply}</p>}
      {note && <p class="plain card">Your unsent note: {note}</p>}
    </div>
  );
}
