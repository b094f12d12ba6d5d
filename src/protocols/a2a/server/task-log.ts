import { Injectable } from '@nestjs/common';
import { LARGE_BYTES } from '../../../common/byte-budget';
import { Refusal } from '../../../common/errors';
import { ConversationReader } from '../../../conversations/conversation-reader';
import { Replies } from '../../../conversations/threads/replies';
import type { Conversation } from '../../../domain/conversation';
import type { LogEntry } from '../../../domain/event';
import { type Asker, Contexts } from './contexts';
import {
  isTask,
  leadsOn,
  parseTaskId,
  startAt,
  TASK_EVENTS,
  type TaskAt,
  taskIdOf,
  type TaskStart,
  type WholeTask,
} from './logged-task';
import { taskNotFound } from './rpc-errors';

const PAGE = { types: TASK_EVENTS, limit: 32, bytes: LARGE_BYTES };
const TASK_BYTES = 32 * 1024 * 1024;

/** Reads tasks from the log, so that any replica has them, and they go when their conversation does. */
@Injectable()
export class TaskLog {
  constructor(
    private readonly contexts: Contexts,
    private readonly reader: ConversationReader,
    private readonly replies: Replies,
  ) {}

  async get(id: string, asker: Asker): Promise<WholeTask> {
    const named = parseTaskId(id);
    const conversation = named && (await this.contexts.withId(named.conversation, asker));
    if (!conversation || named.after > conversation.seq || named.turn > conversation.turn)
      throw taskNotFound();
    const start = await this.startOf(conversation, named);
    if (taskIdOf({ conversation, ...start }) !== id) throw taskNotFound();
    const task = await this.read(conversation, start);
    if (!isTask(task) || (task.entries[0]?.turn ?? task.turn) !== task.turn) throw taskNotFound();
    return task;
  }

  /** The task as it is by now. */
  async latest({ conversation: { id }, ...start }: TaskAt, { options }: Asker): Promise<WholeTask> {
    return this.read(await this.reader.get(id, options.principal), start);
  }

  /** Where the task began that has this place in the log. */
  async startOf(conversation: Conversation, { turn, after }: TaskStart): Promise<TaskStart> {
    let start = { turn, after };
    while (start.after > 0) {
      const { entries } = await this.reader.logPart(conversation, {
        ...PAGE,
        upTo: start.after,
        newest: true,
      });
      if (entries.length === 0) break;
      for (const entry of entries.toReversed()) {
        if (!leadsOn(entry, start.turn)) return start;
        start = startAt(entry);
      }
    }
    return start;
  }

  async read(conversation: Conversation, { turn, after }: TaskStart): Promise<WholeTask> {
    const unheard = await this.replies.unheardBefore({ conversation, after });
    const task: WholeTask = { conversation, turn, after, unheard, entries: [] };
    let last: LogEntry | undefined;
    for (let room = TASK_BYTES; room > 0;) {
      const { entries, bytes, isCut } = await this.reader.logPart(conversation, {
        ...PAGE,
        after: last?.event.seq ?? after,
      });
      for (const entry of entries) {
        if (last && !leadsOn(last, entry.turn)) return task;
        task.entries.push((last = entry));
      }
      if (!isCut && entries.length < PAGE.limit) return task;
      room -= bytes;
    }
    throw new Refusal(
      'history_too_large',
      `The task is too large to read at once. Read /v1/conversations/${conversation.id}/transcript in pages.`,
    );
  }
}
