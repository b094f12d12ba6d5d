import type { ConversationRecord } from '../../store/records';
import type { Position } from '../../store/store';

/** One page of conversations that are ordered by `timeOf` and id, and the `after` of the next. */
export async function pageOf(
  { after, limit = 50 }: { after?: string; limit?: number },
  read: (position: Position | undefined, limit: number) => Promise<ConversationRecord[]>,
  timeOf: (conversation: ConversationRecord) => number,
): Promise<{ page: ConversationRecord[]; next: string | null }> {
  const [time, id] = after?.split('_') ?? [];
  const size = Math.min(limit, 200);
  const found = await read(id === undefined ? undefined : { time: Number(time), id }, size + 1);
  const last = found.length > size ? found[size - 1] : undefined;
  return { page: found.slice(0, size), next: last ? `${timeOf(last)}_${last.id}` : null };
}
