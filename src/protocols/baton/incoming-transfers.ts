import { Injectable } from '@nestjs/common';
import { Refusal } from '../../common/errors';
import { plainUser } from '../../common/user.dto';
import { BatonConfig } from '../../config/baton-config';
import { ConversationReader } from '../../conversations/conversation-reader';
import { FrontDoor } from '../../conversations/front-door';
import { type ImportOpening, Imports } from '../../conversations/imports';
import { notTheirsToDecide } from '../../conversations/preconditions';
import type { Accepted, RequestOptions } from '../../conversations/requests';
import type { Conversation } from '../../domain/conversation';
import { transferLimit } from '../../domain/failures';
import { USER_INPUT } from '../../domain/input';
import type { Principal } from '../../domain/principal';
import { eventsOf, readMessages } from '../../history/completion-messages';
import type { Acceptance, FarInput } from './frames';
import type { OfferHandoff } from './handoff.dto';
import { INCOMING, incomingOf } from './incoming';

function openingOf(conversation: Conversation): ImportOpening {
  const { opening, ...incoming } = incomingOf(conversation);
  if (!opening) throw new Refusal('event_not_allowed', 'The conversation has already started.');
  return { opening: { from: incoming.from, ...opening }, parts: INCOMING.holding(incoming) };
}

/** The far side of `protocol: baton`: the conversations that other Batons transfer to this one. */
@Injectable()
export class IncomingTransfers {
  constructor(
    private readonly door: FrontDoor,
    private readonly imports: Imports,
    private readonly reader: ConversationReader,
    private readonly config: BatonConfig,
  ) {}

  /** Nothing runs yet: the sender first commits its transfer, and then asks for the `start`. */
  async accept(request: OfferHandoff, options: RequestOptions): Promise<Acceptance> {
    const { agent, from = null, reason = null, seed_data: seed = null } = request;
    const history = eventsOf(readMessages(request.messages ?? []), from ?? agent);
    const { limits } = this.config;
    if ((options.hops ?? 0) > limits.transfers_per_turn)
      throw new Refusal('transfer_limit', transferLimit(limits).message);
    const shared = request.share_context ?? [];
    const user = plainUser(request.user_info);
    const { conversation } = await this.imports.create(
      {
        agent,
        user,
        history,
        opening: { seed, reason },
        partsFor: (opening, after) => INCOMING.holding({ from, shared, opening, after }),
      },
      ['handover', request],
      options,
    );
    return { id: conversation.id, after: incomingOf(conversation).after ?? 0 };
  }

  /** For a sender that has given up on its offer before it learnt the conversation's id. The offer may yet arrive. */
  async withdraw(key: string, principal: Principal): Promise<void> {
    const id = await this.imports.spendKey(key, principal);
    if (!id || !INCOMING.of(await this.reader.get(id, principal))?.opening) return;
    await this.door.delete(id, principal);
    // Its receipt has gone with it, and the offer may have been sent more than once.
    await this.withdraw(key, principal);
  }

  /** Commits the input, if it is one that the conversation can take. */
  async deliver(id: string, input: FarInput, options: RequestOptions): Promise<Accepted> {
    const known = await this.reader.get(id, options.principal);
    const { turn, session, seq } = known;
    const { result, opening } = incomingOf(known);
    // Its desk may have given it back since the sender last asked.
    if (input.type === 'sync' || result) return { conversation: known, session, turn, after: seq };
    if (input.type === 'leave') return this.end(id, options.principal);
    // The sender speaks for its user, whatever the role of its key.
    if (known.approval?.decider) {
      if (input.approval_id === known.approval.approval_id) throw notTheirsToDecide();
      return { conversation: known, session, turn, after: seq };
    }
    if (input.type === 'decision') {
      const decision = { approved: input.approved === true, note: input.text ?? null };
      return this.door.decide(id, input.approval_id ?? '', decision, options);
    }
    const message = { event: input.event ?? USER_INPUT, text: input.text ?? '' };
    if (input.type === 'message' && !opening) return this.door.send(id, message, options);
    // If the sender's `start` never came, its message follows the opening.
    const first = input.type === 'message' ? message : undefined;
    return this.imports.open(
      id,
      (latest) => ({ ...openingOf(latest), first }),
      ['send', id, message],
      options,
    );
  }

  private async end(id: string, principal: Principal): Promise<Accepted> {
    await this.door.cancel(id, { principal });
    const ended = (latest: Conversation) => INCOMING.holding({ ...incomingOf(latest), result: { text: '' } });
    return this.imports.updateParts(id, ended, principal);
  }
}
