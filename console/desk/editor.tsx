import type { RefObject } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { useAction } from '../hooks';
import { Problem } from '../problem';
import { useDrafts } from './drafts';
import { Icon } from './parts';

interface Props {
  id: string;
  customer: string;
  /** She may still type. */
  whyNoReply: string | undefined;
  isGone: boolean;
  field: RefObject<HTMLTextAreaElement | null>;
}

/** Only her own choice changes between a reply and a note, and each keeps its own text. */
export function Editor({ id, customer, whyNoReply, isGone, field }: Props) {
  const { drafts, change, send } = useDrafts(id);
  const { busy, problem, act } = useAction();
  const { kind = 'reply', [kind]: text = '' } = drafts;
  const isNote = kind === 'note';
  const obstacle = isNote && !isGone ? undefined : whyNoReply;
  const canSend = !obstacle && !busy && text.trim() !== '';
  const label = isNote ? 'Private note' : `Reply to ${customer}`;

  const hasChosen = useRef(false);
  useLayoutEffect(() => {
    if (hasChosen.current) field.current?.focus();
  }, [kind]);

  function submit(event: Event): void {
    event.preventDefault();
    if (canSend) void act(() => send(kind));
    field.current?.focus();
  }

  const choice = (one: typeof kind, name: string) => (
    <button
      type="button"
      aria-pressed={one === kind}
      onClick={() => {
        hasChosen.current = true;
        change({ kind: one });
        field.current?.focus();
      }}
    >
      <Icon name={one === 'note' ? 'lock' : 'reply'} /> {name}
      {one !== kind && drafts[one] && <span class="tag">Draft</span>}
    </button>
  );

  return (
    <form class={isNote ? 'editor private' : 'editor'} onSubmit={submit}>
      <div class="editor-kinds" role="group" aria-label="What to write">
        {choice('reply', 'Reply')}
        {choice('note', 'Private note')}
      </div>
      {/* A field of its own for each kind, or undo would bring a note's words into a reply. */}
      <textarea
        key={kind}
        ref={field}
        rows={2}
        aria-label={label}
        aria-describedby="editor-audience"
        placeholder={isNote ? 'Write a private note…' : `${label}…`}
        value={text}
        onInput={(event) => change({ [kind]: event.currentTarget.value })}
        onKeyDown={(event) => event.key === 'Enter' && !event.shiftKey && !event.isComposing && submit(event)}
      />
      <Problem text={problem && `${problem} Your text is kept, and it is safe to send it again.`} />
      <div class="editor-foot">
        <small id="editor-audience" class={obstacle ? 'obstacle' : ''}>
          {obstacle ??
            (isNote ? `For staff and agents. ${customer} does not see it.` : `${customer} sees this.`)}
        </small>
        <button class="primary" aria-disabled={!canSend}>
          {isNote && <Icon name="lock" />} {isNote ? 'Add note' : 'Send reply'}
        </button>
      </div>
    </form>
  );
}
