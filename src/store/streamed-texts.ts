import { LRUCache } from 'lru-cache';
import type { DeltaNotice, Notice } from './notices';

const MOST_CHARACTERS = 8_000_000;

interface Streamed {
  after: number;
  text: string;
  /** Where in the text each agent began to speak. A remote step may relay several. */
  speakers: { agent: string; offset: number }[];
  /** False if this replica has missed a part. */
  isWhole: boolean;
}

/** The messages in the making, on every replica: for a stream that joins late, and for whichever cancels the turn. */
export class StreamedTexts {
  private readonly texts = new LRUCache<string, Streamed>({
    maxSize: MOST_CHARACTERS,
    sizeCalculation: ({ text, speakers }) => text.length + 100 * speakers.length,
  });

  hear(conversation: string, notice: Notice): void {
    const known = this.texts.peek(conversation);
    if (notice.kind === 'delta') {
      const { after, delta, first, offset } = notice;
      const before = !first && known?.after === after ? known : undefined;
      const { text = '', speakers = [], isWhole = true } = before ?? {};
      // From a replica that has stalled, and not yet found its job taken.
      if (isWhole && offset !== undefined && offset < text.length) return;
      if (speakers.at(-1)?.agent !== delta.agent) speakers.push({ agent: delta.agent, offset: text.length });
      this.texts.set(conversation, {
        after,
        text: text + delta.text,
        speakers,
        isWhole: isWhole && offset === text.length,
      });
    } else if (known && known.after < ((notice.conversation ?? notice.at)?.seq ?? Infinity)) {
      this.texts.delete(conversation);
    }
  }

  after(conversation: string, seq: number): string | undefined {
    const known = this.texts.peek(conversation);
    return known?.after === seq ? known.text : undefined;
  }

  /** The text so far, as if each speaker had streamed its part in one piece. */
  replay(conversation: string): DeltaNotice[] {
    const known = this.texts.peek(conversation);
    if (!known?.isWhole) return [];
    const { after, text, speakers } = known;
    return speakers.map(({ agent, offset }, index) => ({
      kind: 'delta',
      delta: { type: 'delta', agent, text: text.slice(offset, speakers[index + 1]?.offset) },
      after,
      first: index === 0,
      offset,
    }));
  }
}
