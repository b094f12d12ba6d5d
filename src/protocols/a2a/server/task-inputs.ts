import { Injectable } from '@nestjs/common';
import { Refusal } from '../../../common/errors';
import { digest } from '../../../common/ids';
import { BatonConfig } from '../../../config/baton-config';
import { FrontDoor } from '../../../conversations/front-door';
import type { Accepted } from '../../../conversations/requests';
import { Threads } from '../../../conversations/threads/threads';
import type { Conversation } from '../../../domain/conversation';
import { transferLimit } from '../../../domain/failures';
import { type Asker, contextIdOf, Contexts, SERVED, threadAt } from './contexts';
import { isFinished, lastTurnOf, type LoggedTask, stateOf, type WholeTask } from './logged-task';
import { invalidParams, RpcRefusal } from './rpc-errors';
import { TaskLog } from './task-log';

/** A client's message. An id that it lacks is empty. */
export interface SentMessage {
  messageId: string;
  contextId: string;
  taskId: string;
  text: string;
  decision?: { approval_id: string; approved: boolean };
}

const noApproval = () =>
  invalidParams(
    'There is no approval with this id. Send a decision with the taskId or the contextId of its question.',
  );

/** Outside any context an id alone says too little: many clients may share a key, and count from 1. */
const firstKeyOf = ({ messageId, text }: SentMessage, { agent }: Asker) =>
  digest('a2a', agent, null, messageId, text);

/** Takes messages and cancels to the front door. */
@Injectable()
export class TaskInputs {
  constructor(
    private readonly threads: Threads,
    private readonly door: FrontDoor,
    private readonly contexts: Contexts,
    private readonly log: TaskLog,
    private readonly config: BatonConfig,
  ) {}

  async send(sent: SentMessage, asker: Asker): Promise<Accepted> {
    const { taskId, contextId, text, decision } = sent;
    const { limits } = this.config;
    if ((asker.options.hops ?? 0) > limits.transfers_per_turn)
      throw new Refusal('transfer_limit', transferLimit(limits).message);
    const task = taskId ? await this.taskOf(sent, asker) : undefined;
    const known = task?.conversation ?? (contextId ? await this.contexts.named(contextId, asker) : undefined);
    const options = { ...asker.options, idempotencyKey: keyOf(sent, asker, known) };
    if (decision) {
      if (!known) throw noApproval();
      return this.door.decide(
        known.id,
        decision.approval_id,
        { approved: decision.approved, note: text || null },
        options,
      );
    }
    const { agent } = asker;
    function alongside(conversation: Conversation) {
      // Only here, after a repeat has been told from a new message.
      if (task && (isFinished(task) || conversation.turn !== lastTurnOf(task)))
        throw new RpcRefusal(
          'UNSUPPORTED_OPERATION',
          'The task waits for no answer. Go on with its contextId, and no taskId.',
        );
      if (SERVED.of(conversation)) return {};
      const beginning = conversation.version === 0 && {
        thread: contextId || undefined,
        firstKey: options.idempotencyKey,
      };
      return { parts: SERVED.holding({ agent, ...beginning }) };
    }
    if (known) return this.threads.goOn(known, { text, alongside }, options);
    return contextId
      ? this.threads.say(threadAt(asker, contextId), { text, alongside }, options)
      : this.threads.begin({ agent }, { text, alongside }, options);
  }

  async cancel(id: string, asker: Asker): Promise<WholeTask> {
    const options = { ...asker.options, idempotencyKey: undefined };
    // A decision may take the task into another turn meanwhile.
    for (let task = await this.log.get(id, asker); !isFinished(task);) {
      const { conversation } = await this.door.cancel(task.conversation.id, options, task.conversation.turn);
      task = await this.log.read(conversation, task);
      if (stateOf(task) === 'TASK_STATE_CANCELED') return task;
    }
    throw new RpcRefusal('TASK_NOT_CANCELABLE', 'The task has finished already.');
  }

  private async taskOf({ taskId, contextId, decision }: SentMessage, asker: Asker): Promise<LoggedTask> {
    const task = await this.log.get(taskId, asker);
    const { conversation, entries } = task;
    if (!['', conversation.id, contextIdOf(conversation)].includes(contextId))
      throw invalidParams('The task belongs to another contextId.');
    const asked = entries.map(({ event }) => event.type === 'approval_requested' && event.approval_id);
    if (decision && !asked.includes(decision.approval_id)) throw noApproval();
    return task;
  }
}

function keyOf(sent: SentMessage, asker: Asker, known: Conversation | undefined): string {
  const { taskId, contextId, messageId } = sent;
  const firstKey = firstKeyOf(sent, asker);
  // A client whose first stream was cut may repeat its message with the contextId that it has learnt.
  if (!taskId && (!contextId || (known && SERVED.of(known)?.firstKey === firstKey))) return firstKey;
  return digest('a2a', asker.agent, taskId || (known ? contextIdOf(known) : contextId), messageId);
}
