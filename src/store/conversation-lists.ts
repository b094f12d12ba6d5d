import { AT_NEWS, type Conversation, type Status } from '../domain/conversation';
import type { BoundedReads, SizedRow } from './bounded-reads';
import { Conditions } from './conditions';
import type { RowDecoder } from './damage';
import { decodeConversation } from './format';

/** A page of large conversations ends early. */
export const PAGE_BYTES = 4 * 1024 * 1024;

/** The last conversation of the previous page. */
export interface PageCursor {
  time: number;
  id: string;
}

export interface Page {
  conversations: Conversation[];
  /** The ids of those in which a turn has failed. */
  failed?: Set<string>;
  next?: PageCursor;
}

export interface ConversationFilter {
  owner?: string | null;
  agent?: string;
  status?: Status;
  email?: string;
  failed?: boolean;
  before?: PageCursor;
  limit: number;
}

/** Without `among`, all but `except`. */
export interface AgentFilter {
  among?: readonly string[];
  except: readonly string[];
}

interface TimedRow extends SizedRow {
  /** PostgreSQL gives a bigint as text. */
  time: number | string;
  failed: number | null;
}

/** Conversations by one of their times, and then by id. */
interface Listing {
  time: string;
  order?: string;
  limit?: number;
  where(after: PageCursor | undefined): Conditions;
}

const cursorAt = ({ time, key }: TimedRow): PageCursor => ({ time: Number(time), id: key });

/** As the index that serves this filter writes it. */
function ageFor({ owner, agent, status, email, failed }: ConversationFilter): string {
  if (email !== undefined) return 'created_at * 1';
  const age = failed ? 'created_at / 1' : 'created_at';
  if (agent === undefined && status === undefined && !(failed && owner !== undefined)) return age;
  if (owner !== undefined) return `${age} - 0`;
  return agent === undefined || status === undefined ? `${age} + 0` : `0 + ${age}`;
}

/** The reads that give many conversations. They leave out any that is damaged. */
export class ConversationLists {
  constructor(
    private readonly reads: BoundedReads,
    private readonly decoder: RowDecoder,
  ) {}

  /**
   * A filter's index has an expression of its own for the age, so that no other index gives the same order.
   * Or PostgreSQL may walk all conversations by age, since a prepared plan takes each value to be a common one.
   */
  newest(filter: ConversationFilter): Promise<Page> {
    const { owner, agent, status, email, failed, before, limit } = filter;
    const age = ageFor(filter);
    const kept = failed === undefined ? '' : failed ? ' and failed = 1' : ' and failed is null';
    const where = (last = before) =>
      new Conditions()
        .and(`parent is null${kept}`)
        .and('email = lower(?)', email)
        .and('owner = ?', owner)
        .and('agent = ?', agent)
        .and('status = ?', status)
        .and(`${age} <= ?`, last?.time)
        .and('(created_at, id) < (?, ?)', last?.time, last?.id);
    return this.page({ time: 'created_at', order: `${age} desc, id desc`, where }, limit);
  }

  inLine(start: PageCursor | undefined, limit: number, agents?: readonly string[]): Promise<Page> {
    const where = (after = start) =>
      new Conditions()
        .among('agent', agents)
        .and('waiting_since is not null')
        .and('parent is null')
        .and('(waiting_since, id) > (?, ?)', after?.time, after?.id);
    return this.page({ time: 'waiting_since', where }, limit);
  }

  ongoing(start: PageCursor | undefined, limit: number, { among, except }: AgentFilter): Promise<Page> {
    const where = (last = start) =>
      except
        .reduce((conditions, agent) => conditions.and('agent <> ?', agent), new Conditions())
        .among('agent', among)
        .and("status <> 'ended'")
        .and('parent is null')
        .and('(created_at, id) < (?, ?)', last?.time, last?.id);
    return this.page({ time: 'created_at', order: 'created_at desc, id desc', where }, limit);
  }

  /** What `pick` keeps of each, the earliest first. */
  async dueBy<Kept>(now: number, pick: (conversation: Conversation) => Kept): Promise<Kept[]> {
    const where = (after?: PageCursor) =>
      new Conditions()
        .and('due_at is not null')
        .and('(due_at <= ? or updated_at <= ?)', now, now)
        .and('(due_at, id) > (?, ?)', after?.time, after?.id);
    const kept: Kept[] = [];
    await this.scan({ time: 'due_at', where }, Infinity, (found) => found && kept.push(pick(found)));
    return kept;
  }

  /** Begins again after `start`, so that those which stay due cannot keep the rest out. */
  toWake(now: number, start: PageCursor | undefined): Promise<Page> {
    const where = (after = start) =>
      new Conditions()
        .and(`wake_at > ${AT_NEWS} and wake_at <= ?`, now)
        .and('(wake_at, id) > (?, ?)', after?.time, after?.id);
    return this.page({ time: 'wake_at', where }, Infinity);
  }

  private async page(listing: Listing, size: number): Promise<Page> {
    const conversations: Conversation[] = [];
    const failed = new Set<string>();
    let rows = 0;
    let last: PageCursor | undefined;
    const isWhole = await this.scan({ ...listing, limit: size + 1 }, PAGE_BYTES, (conversation, row) => {
      if (++rows > size) return;
      last = cursorAt(row);
      if (conversation) conversations.push(conversation);
      if (row.failed) failed.add(row.key);
    });
    return { conversations, failed, next: !isWhole || rows > size ? last : undefined };
  }

  private scan(
    listing: Listing,
    most: number,
    take: (conversation: Conversation | undefined, row: TimedRow) => unknown,
  ): Promise<boolean> {
    const { time, order = `${time}, id`, limit } = listing;
    const where = (last: TimedRow | undefined) => listing.where(last && cursorAt(last));
    return this.reads.scan(
      { table: 'conversations', key: 'id', columns: `${time} as time, failed`, order, limit, where },
      most,
      (row) => take(this.decoder.decode(decodeConversation, row.body, 'conversations', row.key), row),
    );
  }
}
