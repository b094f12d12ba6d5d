import { Injectable } from '@nestjs/common';
import { Follower } from '../../../conversations/follower';
import type { Accepted } from '../../../conversations/requests';
import { type MessagePiece, MessagePieces } from '../../../conversations/threads/message-pieces';
import { Replies } from '../../../conversations/threads/replies';
import type { Asker } from './contexts';
import { isFinished, type LoggedTask, stateOf, type TaskAt, type WholeTask } from './logged-task';
import { RpcRefusal } from './rpc-errors';
import { TaskLog } from './task-log';
import { idsOf, toArtifact, toStatusUpdate, toTask, wordsIn } from './to-task';

/** What a stream follows: a turn from a place in the log. Messages up to `shown` are not sent again. */
type Course = Accepted & { shown: number };

/** Makes chunks of artifacts out of the pieces of messages. */
function chunksFor(task: TaskAt) {
  let [agent, append] = ['', false];
  return function* (piece: MessagePiece) {
    if (piece.type === 'start') return void ([agent, append] = [piece.agent, false]);
    const artifact = toArtifact(piece.id, agent, piece.type === 'text' ? piece.text : '');
    yield { artifactUpdate: { ...idsOf(task), artifact, append, lastChunk: piece.type === 'end' } };
    append = true;
  };
}

/** From where the task stands. One that waits for an answer goes on in the next turn. */
function onwardsFrom({ conversation }: LoggedTask): Course {
  const { session, turn, seq, jobs } = conversation;
  return { conversation, session, turn: jobs.length > 0 ? turn : turn + 1, after: seq, shown: seq };
}

/** A task as it happens, in the JSON of A2A 1.0. */
@Injectable()
export class TaskUpdates {
  constructor(
    private readonly log: TaskLog,
    private readonly replies: Replies,
    private readonly follower: Follower,
  ) {}

  /** The task once the turn is over, or as far as it is when `signal` aborts. */
  async outcomeOf(accepted: Accepted, signal: AbortSignal): Promise<WholeTask> {
    const task = await this.taskOf(accepted);
    for await (const update of this.follower.turn(accepted, signal))
      if ('conversation' in update) task.conversation = update.conversation;
    return this.log.read(task.conversation, task);
  }

  /** The first has no artifacts, so that a client that shows all it gets shows nothing twice. */
  async *ofMessage(accepted: Accepted, asker: Asker, life: () => AbortSignal): AsyncGenerator<object> {
    const task = await this.taskOf(accepted);
    const { taskId: id, contextId } = idsOf(task);
    const status = {
      state: 'TASK_STATE_WORKING',
      timestamp: new Date(task.conversation.updatedAt).toISOString(),
    };
    yield { task: { id, contextId, status, metadata: { agent: task.conversation.agent } } };
    yield* this.follow(task, { ...accepted, shown: 0 }, asker, life());
  }

  async *ofTask(id: string, asker: Asker, life: () => AbortSignal): AsyncGenerator<object> {
    const task = await this.log.get(id, asker);
    if (isFinished(task))
      throw new RpcRefusal('UNSUPPORTED_OPERATION', 'The task has finished. Get it instead.');
    yield { task: toTask(task, asker.options.principal) };
    yield* this.follow(task, onwardsFrom(task), asker, life());
  }

  private async *follow(
    task: TaskAt,
    course: Course,
    asker: Asker,
    signal: AbortSignal,
  ): AsyncGenerator<object> {
    const { principal } = asker.options;
    const chunksOf = chunksFor(task);
    for await (const part of this.replies.to(course, principal, signal))
      if ('id' in part && parseInt(part.id) > course.shown) yield* chunksOf(part);
    if (signal.aborted)
      throw new RpcRefusal(
        'INTERNAL_ERROR',
        'The stream ends before its task. Subscribe to the task, or get it.',
      );

    // By the time that a message is repeated, its approval may have been answered.
    const latest = await this.log.latest(task, asker);
    const later = latest.entries.filter(({ turn }) => turn > course.turn);
    const pieces = new MessagePieces();
    for (const words of wordsIn(later, latest, principal))
      for (const piece of pieces.ofMessage(words)) yield* chunksOf(piece);
    if (stateOf(latest) === 'TASK_STATE_WORKING')
      yield* this.follow(task, onwardsFrom(latest), asker, signal);
    else yield { statusUpdate: toStatusUpdate(latest, principal) };
  }

  private async taskOf(accepted: Accepted): Promise<TaskAt> {
    const { conversation, turn, after, entries } = accepted;
    const isNewTask = entries?.[0]?.event.type === 'message';
    return {
      conversation,
      ...(isNewTask ? { turn, after } : await this.log.startOf(conversation, accepted)),
    };
  }
}
