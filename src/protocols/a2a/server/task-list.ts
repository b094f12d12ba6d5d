import { Injectable } from '@nestjs/common';
import { jsonSize } from '../../../common/json-size';
import { ConversationReader } from '../../../conversations/conversation-reader';
import type { Conversation } from '../../../domain/conversation';
import { type Asker, Contexts, SERVED } from './contexts';
import {
  type LoggedTask,
  stateOf,
  TASK_EVENTS,
  type TaskAt,
  tasksIn,
  updatedAtOf,
  type WholeTask,
} from './logged-task';
import { invalidParams } from './rpc-errors';
import { TaskLog } from './task-log';

// No index has tasks, so a list looks only this far.
const MOST_CONVERSATIONS = 200;
const MOST_EVENTS = 1000;
const SEARCH_BYTES = 32 * 1024 * 1024;
/** A page of large tasks ends early. */
const PAGE_BYTES = 4 * 1024 * 1024;

export interface TaskQuery {
  contextId: string;
  state?: string;
  /** In milliseconds. */
  since: number;
  pageSize: number;
  pageToken: string;
}

interface ListedTask extends TaskAt {
  /** Sorts as the time of the last update does, and is the token of the page after it. */
  place: string;
}

function placeOf(task: LoggedTask): string {
  const digits = (value: number) => String(value).padStart(15, '0');
  return `${digits(updatedAtOf(task))}_${digits(task.turn)}_${task.conversation.id}`;
}

@Injectable()
export class TaskList {
  constructor(
    private readonly contexts: Contexts,
    private readonly reader: ConversationReader,
    private readonly log: TaskLog,
  ) {}

  /** The last updated come first. */
  async page(query: TaskQuery, asker: Asker) {
    const { pageSize, pageToken } = query;
    if (!/^(\d{15}_\d{15}_[\da-f-]{36})?$/.test(pageToken))
      throw invalidParams('pageToken must be the nextPageToken of an earlier page.');
    const all = (await this.search(query, asker)).sort((a, b) => (a.place < b.place ? 1 : -1));
    const left = all.filter(({ place }) => !pageToken || place < pageToken);
    const tasks: WholeTask[] = [];
    let room = PAGE_BYTES;
    for (const found of left.slice(0, pageSize)) {
      const task = await this.log.read(found.conversation, found);
      tasks.push(task);
      if ((room -= jsonSize([task.unheard, task.entries], room)) <= 0) break;
    }
    const nextPageToken = left.length > tasks.length ? left[tasks.length - 1]?.place : undefined;
    return { tasks, nextPageToken: nextPageToken ?? '', totalSize: all.length };
  }

  private async search({ contextId, state, since }: TaskQuery, asker: Asker): Promise<ListedTask[]> {
    const found: ListedTask[] = [];
    let room = SEARCH_BYTES;
    for (const conversation of await this.conversationsOf(contextId, asker)) {
      const { entries, bytes, isCut } = await this.reader.logPart(conversation, {
        types: TASK_EVENTS,
        limit: MOST_EVENTS,
        newest: true,
      });
      for (const task of tasksIn(conversation, entries, !isCut && entries.length < MOST_EVENTS)) {
        const isWanted = (!state || state === stateOf(task)) && updatedAtOf(task) >= since;
        if (isWanted) found.push({ conversation, turn: task.turn, after: task.after, place: placeOf(task) });
      }
      if ((room -= bytes) <= 0) break;
    }
    return found;
  }

  private async conversationsOf(contextId: string, asker: Asker): Promise<Conversation[]> {
    if (contextId) {
      const named = await this.contexts.named(contextId, asker);
      return named ? [named] : [];
    }
    const own = await this.reader.newestOwn(asker.options.principal, MOST_CONVERSATIONS);
    return own.filter((conversation) => SERVED.of(conversation)?.agent === asker.agent);
  }
}
