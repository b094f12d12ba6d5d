import type { ComponentChildren } from 'preact';
import { useMemo } from 'preact/hooks';
import { Markdown } from '../console/markdown';
import { timeOf } from '../console/words';
import { Avatar } from './icon';
import type { Line, Said } from './lines';

const SAME_BREATH_MS = 5 * 60_000;

interface Props {
  said: Said;
  /** Messages that follow each other closely share one name and time. */
  before?: Said | Line;
  state?: 'draft' | 'waiting';
  /** In place of the text. */
  children?: ComponentChildren;
}

export function Message({ said: { kind, who, text, at }, before, state, children }: Props) {
  const time = useMemo(() => at && timeOf(at), [at]);
  const timeIn = (iso?: string) => (iso ? Date.parse(iso) : Date.now());
  const goesOn =
    before?.kind === kind && before.who === who && timeIn(at) - timeIn(before.at) < SAME_BREATH_MS;
  return (
    <div class={`message ${kind} ${state ?? ''} ${goesOn ? 'goes-on' : ''}`} aria-busy={state === 'draft'}>
      {kind === 'assistant' && !goesOn && <Avatar name={who} />}
      <p class={goesOn ? 'unseen' : 'who'}>
        <b>{who}</b> {time && <time dateTime={at}>{time}</time>}
      </p>
      {children ??
        (kind === 'user' ? (
          <div class="text" dir="auto">
            {text}
          </div>
        ) : (
          <Markdown text={text} />
        ))}
    </div>
  );
}
