import { Injectable, Logger } from '@nestjs/common';
import { type Failure, Refusal, traceOf } from '../../common/errors';
import { BatonConfig } from '../../config/baton-config';
import { ConversationReader } from '../../conversations/conversation-reader';
import type { Accepted } from '../../conversations/requests';
import { Replies, type Rest, restOfTurn } from '../../conversations/threads/replies';
import { PLAIN_ERROR } from '../../conversations/visibility';
import type { Conversation } from '../../domain/conversation';
import { colleagueDecides, type EventBody } from '../../domain/event';
import { isOutsider, type Principal } from '../../domain/principal';
import { ClientMessages } from './client-messages';
import { type AgUiEvent, callMessage, messagesOf, runError, runFinished, toolMessage } from './events';
import type { Run } from './run-intake';

const MOST_IN_SNAPSHOT = 1000;
/** The client refuses an event of 10 MB. */
const SNAPSHOT_BYTES = 4 * 1024 * 1024;
const FOR_ALL: EventBody['type'][] = ['message', 'approval_requested'];
const WITH_TOOLS: EventBody['type'][] = [...FOR_ALL, 'tool_call', 'tool_result'];

/** The client would take a stream that just ends for a run that went well. */
const STREAM_CLOSED: Failure = {
  code: 'stream_closed',
  message: 'The stream was closed, but the turn goes on. Run again to get the rest.',
};

/** The events of a run, from `RUN_STARTED` to the one that ends it. */
@Injectable()
export class RunStreams {
  private readonly logger = new Logger('AgUi');

  constructor(
    private readonly replies: Replies,
    private readonly reader: ConversationReader,
    private readonly config: BatonConfig,
  ) {}

  async *eventsOf(run: Run, signal: AbortSignal): AsyncGenerator<AgUiEvent> {
    const { threadId, runId, conversation, messages } = run;
    yield { type: 'RUN_STARTED', threadId, runId, protocolVersion: '1.0' };
    if (!conversation) {
      if (messages.length === 0) yield { type: 'MESSAGES_SNAPSHOT', messages };
      yield { type: 'STATE_SNAPSHOT', snapshot: { agent: run.agent, status: 'idle' } };
      yield runFinished(run);
      return;
    }
    const client = new ClientMessages(conversation.id, messages);
    try {
      yield* this.ofConversation(run, conversation.id, client, signal);
    } catch (error) {
      if (!(error instanceof Refusal)) this.logger.error('A run failed unexpectedly', traceOf(error));
      yield* client.close();
      yield runError(error instanceof Refusal ? error : { code: 'internal_error', message: PLAIN_ERROR });
    }
  }

  private async *ofConversation(
    run: Run,
    id: string,
    client: ClientMessages,
    signal: AbortSignal,
  ): AsyncGenerator<AgUiEvent> {
    const { principal } = run;
    let { turn } = run;
    if (!turn) {
      const now = await this.reader.get(id, principal);
      const { messages } = await this.logged(now, principal);
      if (run.messages.length === 0 || !client.hasAll(messages)) yield* client.replaceWith(messages);
      if (now.status !== 'working') {
        const { approval } = now;
        const isHeldUp = approval?.decider && run.messages.at(-1)?.role === 'user';
        yield* ending(
          run,
          now,
          client,
          isHeldUp ? { code: 'approval_pending', message: colleagueDecides(approval) } : undefined,
        );
        return;
      }
      turn = restOfTurn(now);
    }
    let rest = yield* this.ofTurn(turn, principal, client, signal);
    const next = rest && !rest.approval && !rest.failure ? await run.nextTurn?.() : undefined;
    if (next) rest = yield* this.ofTurn(next, principal, client, signal);
    if (!rest) {
      yield runError(STREAM_CLOSED);
      return;
    }

    const now = await this.reader.get(id, principal);
    const { messages, isCut } = await this.logged(now, principal, turn.after);
    if (!client.hasAll(messages) || (!isCut && client.hasUnlogged(messages, turn.after)))
      yield* client.replaceWith((await this.logged(now, principal)).messages);
    yield* ending(run, now, client, rest.failure);
  }

  /** Gives nothing if `signal` aborts first. */
  private async *ofTurn(
    turn: Accepted,
    principal: Principal,
    client: ClientMessages,
    signal: AbortSignal,
  ): AsyncGenerator<AgUiEvent, Rest | undefined> {
    for await (const part of this.replies.to(turn, principal, signal)) {
      if (part.type === 'rest') return part;
      if (part.type !== 'event') yield* client.addText(part);
      else if (part.event.type === 'transfer') {
        const { from, to, kind, reason } = part.event;
        yield { type: 'CUSTOM', name: 'baton.transfer', value: { from, to, kind, reason } };
      } else yield* client.addTool(toolMessage(turn.conversation.id, part.event));
    }
    return undefined;
  }

  /** The client sends them all back with its next run, so they take at most half of a request. */
  private async logged({ id, seq }: Conversation, principal: Principal, after = 0) {
    const { entries, isCut } = await this.reader.newestFor(principal, id, {
      after,
      upTo: seq,
      types: isOutsider(principal) ? FOR_ALL : WITH_TOOLS,
      limit: MOST_IN_SNAPSHOT,
      bytes: Math.min(this.config.limits.body_bytes / 2, SNAPSHOT_BYTES),
    });
    return { messages: messagesOf(id, entries), isCut };
  }
}

/** By the conversation as it is now, since a run that is sent again may be for a turn long past. */
function* ending(
  run: Run,
  { id, agent, status, approval: pending }: Conversation,
  client: ClientMessages,
  failure?: Failure,
): Generator<AgUiEvent> {
  // An operator's approval is no interrupt: the client has nothing to answer.
  const approval = pending?.decider ? undefined : pending;
  if (approval) yield* client.addTool(callMessage(id, approval));
  yield { type: 'STATE_SNAPSHOT', snapshot: { conversation_id: id, agent, status } };
  yield failure && !approval ? runError(failure) : runFinished(run, approval);
}
