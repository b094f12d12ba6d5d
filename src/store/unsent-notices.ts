import type { Changed } from './database';
import type { DeltaNotice, Notice } from './notices';

/** NOTIFY takes under 8,000 bytes, and JSON may write a character as six. */
const LONGEST_TEXT = 1000;
const PIECE = new RegExp(`[^]{1,${LONGEST_TEXT}}`, 'gu');
/** Past this many notices, deltas are dropped. */
const MOST_UNSENT = 10_000;

interface Unsent {
  id: string;
  notice: Notice;
}

/** What other replicas have yet to hear, in order. A conversation's notices of one kind become one. */
export class UnsentNotices {
  private readonly all: Unsent[] = [];
  private readonly lastOf = new Map<string, Unsent>();

  addChange(id: string, at: Changed['at']): void {
    const last = this.lastOf.get(id)?.notice;
    if (last?.kind !== 'changed') this.add(id, { kind: 'changed', at });
    // The answers to two commits can come in either order. Without `at`, a listener reads the newest.
    else if (last.at && (!at || at.version > last.at.version)) last.at = at;
  }

  addDelta(id: string, { delta, after, offset = 0 }: DeltaNotice): void {
    const last = this.lastOf.get(id)?.notice;
    const goesOn =
      last?.kind === 'delta' &&
      last.after === after &&
      last.delta.agent === delta.agent &&
      (last.offset ?? 0) + last.delta.text.length === offset;
    if (goesOn && last.delta.text.length + delta.text.length <= LONGEST_TEXT) {
      last.delta.text += delta.text;
    } else if (this.all.length <= MOST_UNSENT) {
      for (const { 0: text, index } of delta.text.matchAll(PIECE)) {
        const place = { after, first: offset + index === 0, offset: offset + index };
        this.add(id, { kind: 'delta', delta: { ...delta, text }, ...place });
      }
    }
  }

  take(): Unsent[] {
    this.lastOf.clear();
    return this.all.splice(0);
  }

  private add(id: string, notice: Notice): void {
    const unsent = { id, notice };
    this.all.push(unsent);
    this.lastOf.set(id, unsent);
  }
}
