import { Injectable } from '@nestjs/common';

import { Catalogue } from '../agents/catalogue';
import { Refusal } from '../common/errors';
import { digest } from '../common/ids';
import { isObject, type JsonObject } from '../common/json';
import { BatonConfig } from '../config/baton-config';
import { TurnQueue } from '../queue/turn-queue';
import type { ConversationRecord, ConversationView, LogEntry, Receipt } from '../store/records';
import { Store } from '../store/store';
import { Advance } from './advance';
import type { Draft } from './draft';
import { conversationNotFound, Ledger } from './ledger';
import { mayReach, type Principal } from './principal';
import { TurnLoop } from './turn-loop';

export interface RequestOptions {
  principal: Principal;
  idempotencyKey?: string;
  /** The transfers that this turn has made before it came here. */
  hops?: number;
  /** The end of the turn that this request is part of. */
  deadline?: number;
  traceparent?: string;
  /** Merged into the conversation's context together with the input. */
  context?: JsonObject;
}

/** An input that is committed. Its turn may still be running. */
export interface Accepted {
  conversation: ConversationRecord;
  session: string;
  turn: number;
  /** The log's length before the input. */
  after: number;
  /** The events committed with the input. A repeated request reads them from the log instead. */
  entries?: LogEntry[];
  /** For a repeated request, the conversation as the first one's turn left it. */
  outcome?: ConversationView;
}

function sortedKeys(_key: string, value: unknown): unknown {
  return isObject(value)
    ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
    : value;
}

/** A key is its owner's own, and stands for one request. */
export function receiptFor({ principal, idempotencyKey }: RequestOptions, request: unknown) {
  if (idempotencyKey === undefined) return undefined;
  return {
    key: digest(principal.owner, idempotencyKey),
    fingerprint: digest(JSON.stringify(request, sortedKeys)),
  };
}

export function assertSameRequest(first: { fingerprint: string }, repeat: { fingerprint: string }): void {
  if (first.fingerprint !== repeat.fingerprint) {
    throw new Refusal(
      'idempotency_key_reused',
      'This Idempotency-Key was already used for a different request.',
    );
  }
}

/** What all inputs have in common: ownership, idempotency, the commit, and a nudge to the queue. */
@Injectable()
export class Intake {
  constructor(
    private readonly ledger: Ledger,
    private readonly store: Store,
    private readonly queue: TurnQueue,
    private readonly loop: TurnLoop,
    private readonly catalogue: Catalogue,
    private readonly config: BatonConfig,
  ) {}

  /** `request` is what a repeat must match. `act` gives the id of the session that it addressed. */
  async accept(
    target: string | ConversationRecord,
    request: unknown,
    options: RequestOptions,
    act: (draft: Draft) => Promise<string>,
  ): Promise<Accepted> {
    const [id, known] = typeof target === 'string' ? [target] : [target.id, target];
    const claim = receiptFor(options, request);
    let earlier: Receipt | undefined;
    let session = '';
    const change = async (draft: Draft) => {
      if (!mayReach(options.principal, draft.base)) throw conversationNotFound();
      // Read after the conversation, so that a twin that has made it busy is seen here too.
      earlier = claim && (await this.store.receipt(claim.key));
      draft.discarded = earlier !== undefined;
      if (earlier) return;
      if (draft.base.runs.length === 0) draft.conversation.turn++;
      if (options.context) draft.conversation.context = { ...draft.conversation.context, ...options.context };
      session = await act(draft);
      // What a running turn waits for is never refused: a call back, or a side conversation.
      const isNewWork =
        draft.conversation.runs.length > 0 && draft.base.runs.length === 0 && !draft.base.parent;
      if (isNewWork) this.loop.assertRoom(this.queue.depth);
      draft.receipt = claim && {
        ...claim,
        conversation: id,
        session,
        turn: draft.conversation.turn,
        after: draft.base.seq,
      };
    };
    const { conversation, base, entries, discarded } = await this.ledger.update(id, change, known);
    if (claim && earlier) {
      assertSameRequest(earlier, claim);
      return this.repeat(earlier);
    }
    if (discarded) return { conversation: base, session, turn: base.turn, after: base.seq, entries: [] };
    for (const run of conversation.runs) {
      if (!base.runs.some(({ id }) => id === run.id))
        this.queue.push({ conversation: id, run: run.id, fresh: true });
    }
    return { conversation, session, turn: conversation.turn, after: base.seq, entries };
  }

  beginRun(
    draft: Draft,
    session: string,
    { hops = 0, deadline = Infinity, traceparent }: Partial<RequestOptions>,
  ): Advance {
    const latest = Date.now() + this.config.limits.turn_seconds * 1000;
    return this.advance(draft, draft.beginRun(session, hops, Math.min(deadline, latest), traceparent));
  }

  advance(draft: Draft, run: string): Advance {
    return new Advance(draft, run, this.catalogue, this.config.limits);
  }

  private async repeat({ conversation: id, session, turn, after, outcome }: Receipt): Promise<Accepted> {
    const conversation = await this.store.conversation(id);
    if (!conversation) throw conversationNotFound();
    return { conversation, session, turn, after, outcome };
  }
}
