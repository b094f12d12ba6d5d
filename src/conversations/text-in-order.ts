import type { DeltaNotice } from '../store/notices';

/** Passes on the deltas of one reader that continue its text, or begin it again. */
export class TextInOrder {
  /** Where the next delta must begin. A replica of format 1 does not say. */
  private end?: number;

  /** `after` is the event after which the reader may have text already. */
  constructor(private after?: number) {}

  /** Nothing after a delta that was lost, or from a replica that has stalled and not yet found its job taken. */
  take(notice: DeltaNotice): DeltaNotice[] {
    const { after, first, offset, delta } = notice;
    const hasText = this.after === after;
    const follows = offset === undefined || this.end === undefined || offset === this.end;
    if (hasText && !first && !follows) return [];
    this.after = after;
    this.end = offset === undefined ? undefined : offset + delta.text.length;
    return [first && hasText ? { ...notice, delta: { ...delta, from_start: true } } : notice];
  }
}
