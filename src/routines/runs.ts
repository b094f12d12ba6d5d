import { Injectable } from '@nestjs/common';

import { Catalogue } from '../agents/catalogue';
import { type Failure, Refusal } from '../common/errors';
import type { JsonObject } from '../common/json';
import { BatonConfig } from '../config/baton-config';
import type { Limits } from '../config/settings';
import { Advance } from '../conversations/advance';
import { newConversation } from '../conversations/beginning';
import type { Draft } from '../conversations/draft';
import { Follower } from '../conversations/follower';
import { unitsOf } from '../conversations/history';
import type { Accepted } from '../conversations/intake';
import { Ledger } from '../conversations/ledger';
import { MemoryStore } from '../conversations/memory-store';
import { ANYONE } from '../conversations/principal';
import { logMessages, readMessages, type RunMessage, runMessagesOf } from '../conversations/run-messages';
import { TurnLoop } from '../conversations/turn-loop';
import { Telemetry } from '../observability/telemetry';
import { type Delta, Notices } from '../store/notices';
import type { ConversationEvent } from '../store/records';

export interface RunRequest {
  /** The key of a routine. */
  agent: string;
  messages: RunMessage[];
  context_variables?: JsonObject | null;
  /** The key of a configured model, or else a name to ask each routine's own server for. */
  model_override?: string | null;
  /** The most replies of a model. */
  max_turns?: number | null;
  /** If false, the run stops at the first reply, and leaves its calls to you. */
  execute_tools?: boolean | null;
}

export interface RunResult {
  /** The new ones only. */
  messages: RunMessage[];
  agent: string;
  context_variables: JsonObject;
}

/** The last one is a `result`, or an `error` event. */
export type RunUpdate = Delta | ConversationEvent | ({ type: 'result' } & RunResult);

export type RunStream = AsyncGenerator<RunUpdate, RunResult & { error?: Failure }>;

export async function resultOf(updates: RunStream): Promise<RunResult> {
  let next = await updates.next();
  while (!next.done) next = await updates.next();
  const { error, ...result } = next.value;
  if (error) throw new Refusal('run_failed', error.message, { error, ...result });
  return result;
}

/** Swarm's stateless run: the same loop as a conversation's, over a store that is thrown away. */
@Injectable()
export class Runs {
  constructor(
    private readonly loop: TurnLoop,
    private readonly catalogue: Catalogue,
    private readonly telemetry: Telemetry,
    private readonly config: BatonConfig,
  ) {}

  /** A failed run throws an error that has, in `details`, its `error` and the `messages` so far. */
  async run(request: RunRequest, signal?: AbortSignal): Promise<RunResult> {
    return resultOf(this.stream(request, signal));
  }

  /** Throws at once if the request is wrong. Leaving the iteration stops the run. */
  stream(
    request: RunRequest,
    signal: AbortSignal = new AbortController().signal,
    traceparent?: string,
  ): RunStream {
    if (this.catalogue.get(request.agent).kind !== 'routine') {
      throw new Refusal(
        'invalid_request',
        `A run needs a routine, and "${request.agent}" is none. Start a conversation with it.`,
      );
    }
    this.catalogue.available(request.agent);
    const messages = readMessages(request.messages);
    this.loop.assertRoom(this.loop.load);
    return this.play({ ...request, messages }, signal, traceparent);
  }

  private async *play(request: RunRequest, signal: AbortSignal, trace?: string): RunStream {
    const { max_turns, execute_tools } = request;
    const { steps_per_turn } = this.config.limits;
    const limits = { ...this.config.limits, steps_per_turn: Math.min(max_turns ?? Infinity, steps_per_turn) };
    const store = new MemoryStore();
    const ledger = new Ledger(store, new Notices(), this.catalogue, this.telemetry);
    const accepted = await this.begin(request, ledger, limits, trace);
    const { id, runs } = accepted.conversation;
    let { conversation } = accepted;
    let error: Failure | undefined;
    try {
      for (const run of runs)
        void this.loop.drive(ledger, { conversation: id, run: run.id, fresh: true }, limits);
      for await (const update of new Follower(ledger).turn(accepted, signal)) {
        if ('conversation' in update) conversation = update.conversation;
        else if ('delta' in update) yield update.delta;
        else {
          const { event } = update.entry;
          const isAsAsked =
            event.type === 'error' && event.code === 'step_limit' && max_turns === limits.steps_per_turn;
          error =
            event.type === 'error' && !isAsAsked ? { code: event.code, message: event.message } : undefined;
          if (!isAsAsked) yield event;
        }
      }
    } finally {
      await ledger.update(id, (draft) => (draft.conversation.runs = []));
    }
    signal.throwIfAborted();
    const messages = runMessagesOf(unitsOf(store.entries.slice(accepted.after)), execute_tools ?? true);
    const result = { messages, agent: conversation.agent, context_variables: conversation.context };
    if (!error) yield { type: 'result', ...result };
    return { ...result, error };
  }

  private async begin(
    request: RunRequest,
    ledger: Ledger,
    limits: Limits,
    trace?: string,
  ): Promise<Accepted> {
    const { agent, messages, context_variables: context, model_override, execute_tools } = request;
    const system = messages.flatMap(({ role, content }) => (role === 'system' ? (content ?? []) : []));
    const stateless = { model: model_override ?? undefined, executeTools: execute_tools ?? true, system };
    const blank = { ...newConversation({ agent, context }, ANYONE), stateless };
    const open = async (draft: Draft) => {
      const session = draft.createSession(this.catalogue.get(agent), null, blank.session);
      logMessages(draft, session, messages);
      const run = draft.beginRun(session.id, 0, Date.now() + limits.turn_seconds * 1000, trace);
      await new Advance(draft, run, this.catalogue, limits).follow({
        outcome: { then: 'continue', state: {} },
      });
    };
    const { conversation } = await ledger.update(blank.id, open, blank);
    return { conversation, session: blank.session, turn: 0, after: conversation.seq, entries: [] };
  }
}
