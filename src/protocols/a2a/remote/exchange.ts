import { setTimeout as sleep } from 'node:timers/promises';
import type { WorkScope } from '../../../agents/behaviour';
import { backOff } from '../../../common/abort';
import { TurnError } from '../../../common/errors';
import { derivedUuid } from '../../../common/ids';
import { type PeerCall, retryingIfLost } from '../../../kinds/remote/peer-server';
import { type A2aConnection, FarRpcError, type OutgoingMessage, TASK_NOT_FOUND } from './a2a-connection';
import type { A2aPeer } from './a2a-peer';
import type { A2aState } from './a2a-state';
import { endedWithout, FarAnswer, type OpenQuestion } from './far-answer';
import type { Introductions } from './introductions';

/** Errors that say that a message was not taken, as servers give them for a context that they do not have. */
const UNKNOWN_CONTEXT = [TASK_NOT_FOUND, -32600, -32602];
const GLANCE_MS = 2000;

/** One message and its answer. A2A promises no idempotency, so a message that may have arrived is never sent again. */
export class Exchange {
  private answer!: FarAnswer;
  private state: A2aState;

  constructor(
    private readonly peer: A2aPeer,
    private readonly introductions: Introductions,
    private readonly scope: WorkScope<A2aState>,
    private readonly call: PeerCall,
    private readonly patienceMs: number,
  ) {
    this.state = scope.state;
  }

  async run(): Promise<{ answer: FarAnswer; state: A2aState }> {
    const connection = await this.peer.connect(this.call, this.patienceMs);
    if (this.state.outgoing?.taken) this.answer = this.newAnswer(connection, this.state.task?.asked);
    else await this.begin(connection);
    await this.follow(connection);
    return { answer: this.answer, state: this.state };
  }

  private async begin(connection: A2aConnection): Promise<void> {
    const { abandoned, context, task, outgoing } = this.state;
    if (abandoned !== undefined) await this.tryToCancel(abandoned);
    const texts = context ? [outgoing?.text ?? ''] : await this.introductions.partsFor(this.scope);
    await this.scope.once({
      name: 'message',
      repeatable: false,
      keep: false,
      run: (messageId) =>
        this.deliver(connection, { messageId, texts, contextId: context?.id, taskId: task?.id }).then(
          () => null,
        ),
    });
  }

  /** A message that is turned down for its task or its context goes again without that. */
  private async deliver(connection: A2aConnection, message: OutgoingMessage): Promise<void> {
    try {
      await this.listen(connection, message);
    } catch (error) {
      if (!(error instanceof FarRpcError)) throw error;
      const { taskId, contextId } = message;
      const messageId = derivedUuid(message.messageId);
      if (taskId !== undefined && (await isOver(connection, taskId, message.messageId, error)))
        return this.deliver(connection, { ...message, messageId, taskId: undefined });
      if (taskId !== undefined || contextId === undefined || !UNKNOWN_CONTEXT.includes(error.rpcCode))
        throw error;
      await this.deliver(connection, { messageId, texts: await this.introductions.partsFor(this.scope) });
    }
  }

  private async listen(connection: A2aConnection, message: OutgoingMessage): Promise<void> {
    const asked = message.taskId === undefined ? undefined : this.state.task?.asked;
    const answer = (this.answer = this.newAnswer(connection, asked));
    try {
      for await (const event of connection.send(message)) {
        answer.hear(event);
        if (answer.isWhole) break;
        if (answer.taskId !== undefined && !this.state.outgoing?.taken)
          await this.store(this.taken(message, { id: answer.taskId, asked }));
      }
    } catch (error) {
      if (!this.state.outgoing?.taken) throw error;
      if (error instanceof FarRpcError) throw new TurnError('peer_failed', error.message);
      if ((error as TurnError).code !== 'peer_unreachable') throw error;
      return;
    }
    if (answer.isAtRest) this.state = this.taken(message);
    else if (answer.taskId === undefined)
      throw connection.server.malformed('it has neither a task nor a message');
  }

  /** Asks for the task until it is at rest: without a stream, after one that broke, and after a crash. */
  private async follow(connection: A2aConnection): Promise<void> {
    const { answer, state } = this;
    const { signal } = this.call;
    for (let attempt = 0; state.task && !answer.isWhole; attempt++) {
      const { id } = state.task;
      await sleep(backOff(attempt, 25, 1000), undefined, { signal });
      const task = await retryingIfLost(signal, () => connection.task(id), this.patienceMs);
      if (!task)
        throw new TurnError('peer_failed', `${connection.server.origin} has lost the task, as in a restart.`);
      answer.hear({ $case: 'task', value: task });
    }
  }

  private taken({ contextId }: OutgoingMessage, task?: A2aState['task']): A2aState {
    const { opening, failures } = this.state;
    return {
      opening,
      failures,
      context: { id: this.answer.contextId ?? contextId },
      task,
      outgoing: { taken: true },
    };
  }

  /** From here on, a cancel can name the task, and whoever takes the turn over can follow it. */
  private async store(state: A2aState): Promise<void> {
    try {
      await this.scope.saveState(state);
      this.state = state;
    } catch (error) {
      // The turn has been taken from this worker, and nobody else knows the task.
      if (state.task) await this.tryToCancel(state.task.id);
      throw error;
    }
  }

  /** It has a time of its own, so that an agent which cannot cancel does not hold up the message. */
  private async tryToCancel(id: string): Promise<void> {
    const call = { ...this.call, signal: AbortSignal.timeout(GLANCE_MS) };
    await this.peer.cancel([id], call).catch(() => undefined);
  }

  private newAnswer({ server }: A2aConnection, asked?: OpenQuestion): FarAnswer {
    return new FarAnswer(server, (delta) => this.scope.stream(delta), asked);
  }
}

/** Servers do not agree on the error for a finished task, so the task itself is asked for. */
async function isOver(
  connection: A2aConnection,
  id: string,
  messageId: string,
  { rpcCode }: FarRpcError,
): Promise<boolean> {
  if (rpcCode === TASK_NOT_FOUND) return true;
  const task = await connection.task(id);
  return !task || endedWithout(task, messageId);
}
