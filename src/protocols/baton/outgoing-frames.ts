import { Injectable } from '@nestjs/common';
import { Catalogue } from '../../agents/catalogue';
import { Follower } from '../../conversations/follower';
import type { Accepted } from '../../conversations/requests';
import type { Conversation } from '../../domain/conversation';
import { colleagueDecides, type LogEntry } from '../../domain/event';
import { USER_INPUT } from '../../domain/input';
import { authorOf, hasStaffReason } from '../../domain/staff';
import { isOperators } from '../../history/history-items';
import type { Frame, Rest } from './frames';
import { incomingOf } from './incoming';
import { internalActionsOf } from './privacy';

/** Tool traffic stays here, and the sender logs the user's words, approvals and the return itself. */
function frameOf(entry: LogEntry, isOfThisTurn: boolean): Frame | undefined {
  const { event, notes } = entry;
  if (event.type === 'message') {
    const { role, text, cut_off } = event;
    return role === 'assistant'
      ? {
          type: 'message',
          text,
          cut_off,
          by_operator: isOperators(notes) || undefined,
          display_name: authorOf(entry)?.name?.slice(0, 255),
        }
      : undefined;
  }
  if (event.type === 'approval_requested' && event.decider)
    return { type: 'message', text: colleagueDecides(event) };
  if (event.type === 'transfer' && !notes?.home)
    return {
      type: 'transfer',
      to: event.to,
      kind: event.kind,
      reason: event.reason,
      staff: hasStaffReason(entry),
    };
  return event.type === 'error' && isOfThisTurn
    ? { type: 'error', code: event.code, message: event.message }
    : undefined;
}

function restOf(conversation: Conversation): Rest {
  const { seq, nextActions, context, approval, whileIdle } = conversation;
  const { shared, result } = incomingOf(conversation);
  return {
    type: 'rest',
    after: seq,
    // An operator's approval is decided at this desk. The sender only hears what comes of it.
    next_actions: approval?.decider ? [USER_INPUT] : nextActions,
    context: Object.fromEntries(Object.entries(context).filter(([key]) => shared.includes(key))),
    approval: approval?.decider ? undefined : approval,
    result,
    unprompted: whileIdle?.inLine !== undefined || whileIdle?.wakeAt !== undefined,
  };
}

/** A conversation as it is told to the Baton that has transferred it here. */
@Injectable()
export class OutgoingFrames {
  constructor(
    private readonly follower: Follower,
    private readonly catalogue: Catalogue,
  ) {}

  /** All that follows `after`, up to the conversation at rest. `owesAnswer` is for a user's message. */
  async *of(
    accepted: Accepted,
    after: number,
    signal: AbortSignal,
    owesAnswer: boolean,
  ): AsyncGenerator<Frame> {
    // The caller passes deltas on as they come, so after a lost connection it would repeat the text so far.
    const updates = this.follower.follow(accepted.conversation.id, after, signal, { textSoFar: false });
    for await (const update of updates) {
      if ('delta' in update) yield { type: 'delta', text: update.delta.text };
      else if ('entry' in update) {
        const frame = frameOf(update.entry, update.entry.turn >= accepted.turn);
        if (frame) yield frame;
        if (update.entry.event.type === 'approval_requested') owesAnswer = false;
      } else if (update.conversation.jobs.length === 0) {
        const { approval } = update.conversation;
        if (owesAnswer && approval?.decider) yield { type: 'message', text: colleagueDecides(approval) };
        const internal_events = internalActionsOf(this.catalogue, update.conversation);
        yield { ...restOf(update.conversation), internal_events };
        return;
      }
    }
  }
}
