import { HttpException, Injectable, type Type } from '@nestjs/common';
import { Catalogue } from '../../agents/catalogue';
import { appPrincipal, type Identity } from '../../auth/identity';
import type {
  AgentSummary,
  BatonClient,
  BatonEvent,
  Conversation,
  Delta,
  ListedConversation,
  ListFilter,
  Opening,
  SendOptions,
  Turn,
  TurnOptions,
} from '../../client';
import { IN_PROCESS } from '../../client/transport';
import { msUntil, whileNoneAborts } from '../../common/abort';
import { Refusal } from '../../common/errors';
import { toJson } from '../../common/json';
import { ROLES } from '../../config/access-settings';
import { BatonConfig } from '../../config/baton-config';
import { agentToStart } from '../../conversations/agent-access';
import { ConversationReader, type PageOfEvents, TRANSCRIPT } from '../../conversations/conversation-reader';
import { Follower, isOver, turnOf } from '../../conversations/follower';
import { FrontDoor } from '../../conversations/front-door';
import { assertUsableKey } from '../../conversations/idempotency';
import type { Accepted, RequestOptions } from '../../conversations/requests';
import { ServiceState } from '../../conversations/service-state';
import { shownOf, turnFor } from '../../conversations/visibility';
import type { LogEntry } from '../../domain/event';
import { ANYONE, callerOf, type Role } from '../../domain/principal';
import { assertBodyWithin } from '../../http/body-limits.guard';
import { DtoPipe } from '../../http/dto.pipe';
import { summariesFor } from '../agents/agent.dto';
import { DecideApproval, EventsQuery, SendMessage, StartConversation } from './conversation.dto';
import { decisionIn, messageIn, startRequestOf } from './inputs';
import { ListQuery } from './list.dto';

/** A `BatonError` that Nest answers with its status, when a controller lets it through. */
class RefusedCall extends HttpException {
  readonly [IN_PROCESS] = true;
  readonly code: string;

  constructor({ status, code, message }: Refusal) {
    super({ statusCode: status, code, message }, status);
    this.code = code;
  }
}

function asClientError(error: unknown): unknown {
  return error instanceof Refusal ? new RefusedCall(error) : error;
}

/** The store shares its records between readers, so the app gets copies. */
const copyOf = <Value>(value: Value) => (value === undefined ? value : (toJson(value) as Value));

/**
 * `BatonClient`'s methods, with no HTTP. It has the role `service`, unless it comes from `as()`.
 *
 * ```ts
 * const { id } = await this.conversations.start({ agent: 'front' });
 * const turn = await this.conversations.send(id, 'I was charged twice');
 * ```
 */
@Injectable()
export class Conversations implements Omit<BatonClient, 'request'> {
  private principal = ANYONE;

  constructor(
    private readonly door: FrontDoor,
    private readonly reader: ConversationReader,
    private readonly follower: Follower,
    private readonly catalogue: Catalogue,
    private readonly state: ServiceState,
    private readonly config: BatonConfig,
  ) {}

  /** The same methods, with the rights that `identify` would give this identity over HTTP. */
  as(identity: Identity): Conversations {
    const { door, reader, follower, catalogue, state, config } = this;
    const conversations = new Conversations(door, reader, follower, catalogue, state, config);
    conversations.principal = appPrincipal(identity);
    return conversations;
  }

  /** It may set `context` for a user too, since that comes from the app's code. */
  start(opening: Opening, options?: TurnOptions): Promise<Turn> {
    return this.turn(options, (asked) => {
      const request = startRequestOf(this.body(StartConversation, opening));
      if (asked.principal.role === 'user') agentToStart(this.catalogue, asked.principal, request.agent);
      const principal = request.user ? asked.principal : { ...asked.principal, role: 'service' as const };
      return this.door.start(request, { ...asked, principal });
    });
  }

  /** `event` is one of the conversation's `next_actions`; `user_input` unless set. */
  send(id: string, text: string, options?: SendOptions): Promise<Turn> {
    return this.turn(options, (asked) => {
      const body = this.body(SendMessage, { text, event: options?.event, when_busy: options?.whenBusy });
      return this.door.send(id, messageIn(body), asked, body.when_busy ?? undefined);
    });
  }

  decide(
    id: string,
    approvalId: string,
    decision: { approved: boolean; note?: string },
    options?: TurnOptions,
  ): Promise<Turn> {
    return this.turn(options, (asked) =>
      this.door.decide(id, approvalId, decisionIn(this.body(DecideApproval, decision)), asked),
    );
  }

  cancel(id: string): Promise<Turn> {
    return this.turn({}, (asked) => this.door.cancel(id, asked));
  }

  get(id: string): Promise<Conversation> {
    return this.call(() => this.reader.view(id, this.principal));
  }

  /** Newest first. `after` is the previous page's `next`. */
  list(
    after?: string,
    filter?: ListFilter,
  ): Promise<{ conversations: ListedConversation[]; next: string | null }> {
    return this.call(() =>
      this.reader.list(new DtoPipe(ListQuery, 'query').transform({ ...filter, after }), this.principal),
    );
  }

  agents(): Promise<AgentSummary[]> {
    return this.call(() => Promise.resolve(summariesFor(this.catalogue, this.principal)), ROLES);
  }

  transcript(id: string): Promise<BatonEvent[]> {
    return this.call(async () => {
      const events: BatonEvent[] = [];
      for (let after: number | null = 0; after !== null;) {
        const page: PageOfEvents = await this.reader.events(id, { after }, this.principal, TRANSCRIPT);
        events.push(...page.events);
        after = page.next;
      }
      return events;
    });
  }

  /** Each event after `after`, once and in order, until `signal` aborts, the identity expires, the conversation is deleted or Baton stops. */
  async *follow(
    id: string,
    { after = 0, signal }: { after?: number; signal?: AbortSignal } = {},
  ): AsyncGenerator<BatonEvent | Delta> {
    await this.call(async () => {
      new DtoPipe(EventsQuery, 'query').transform({ after });
      await this.reader.current(id, this.principal);
    });
    const { expiresAt } = this.principal;
    const expired = expiresAt === undefined ? undefined : AbortSignal.timeout(msUntil(expiresAt));
    const updates = whileNoneAborts([signal, expired, this.state.stopped], (either) =>
      this.follower.follow(id, after, either),
    );
    try {
      for await (const update of updates) {
        const shown = shownOf(this.principal, update);
        if (shown) yield copyOf(shown);
      }
    } catch (error) {
      throw asClientError(error);
    }
  }

  private turn(
    options: TurnOptions = {},
    accept: (asked: RequestOptions) => Promise<Accepted>,
  ): Promise<Turn> {
    const { onEvent, idempotencyKey, signal } = options;
    const { principal, state } = this;
    return this.call(async () => {
      signal?.throwIfAborted();
      assertUsableKey(idempotencyKey);
      const accepted = await accept({ principal, idempotencyKey, caller: callerOf(principal) });
      const entries: LogEntry[] = [];
      let { conversation } = accepted;
      for await (const update of whileNoneAborts([signal, state.stopped], (either) =>
        this.follower.turn(accepted, either),
      )) {
        if ('conversation' in update) conversation = update.conversation;
        if ('entry' in update) entries.push(update.entry);
        const shown = onEvent && shownOf(principal, update);
        if (shown) onEvent(copyOf(shown));
      }
      if (!isOver(accepted, conversation))
        for (const ended of [signal, state.stopped]) ended?.throwIfAborted();
      const turn = turnOf(accepted, conversation, entries);
      return turnFor(this.catalogue, principal, { turn, entries, conversation });
    });
  }

  private async call<Result>(
    work: () => Promise<Result>,
    roles: readonly Role[] = ['user', 'service'],
  ): Promise<Result> {
    this.state.assertStarted();
    try {
      this.state.stopped.throwIfAborted();
      const { role } = this.principal;
      if (!roles.includes(role)) throw new Refusal('forbidden', `The role ${role} may not use this method.`);
      return copyOf(await work());
    } catch (error) {
      throw asClientError(error);
    }
  }

  /** As it would arrive over HTTP. */
  private body<Dto extends object>(type: Type<Dto>, given: object): Dto {
    const text = JSON.stringify({ ...given });
    const body: unknown = JSON.parse(text);
    assertBodyWithin(this.config.limits, body, Buffer.byteLength(text));
    return new DtoPipe(type, 'body').transform(body);
  }
}
