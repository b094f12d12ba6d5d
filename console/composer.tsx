import type { ComponentChildren } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';

interface Props {
  label: string;
  /** Without it, nothing can be sent now, though the user may go on typing. */
  onSend?: (text: string) => Promise<boolean>;
  /** Other things to do with the text. */
  children?: (submit: (action: (text: string) => Promise<boolean>) => void) => ComponentChildren;
}

export function Composer({ label, onSend, children }: Props) {
  const [text, setText] = useState('');
  const field = useRef<HTMLTextAreaElement>(null);
  useEffect(() => field.current?.focus(), []);

  function submit(action: (text: string) => Promise<boolean>): void {
    setText('');
    field.current?.focus();
    // What was refused comes back, so that nothing typed is lost.
    void action(text).then((worked) => worked || setText((since) => text + since));
  }

  function send(event: Event): void {
    event.preventDefault();
    if (onSend && text.trim()) submit(onSend);
  }

  return (
    <form class="composer" onSubmit={send}>
      <div class="actions">{children?.(submit)}</div>
      <textarea
        ref={field}
        rows={1}
        aria-label={label}
        placeholder={label}
        value={text}
        onInput={(event) => setText(event.currentTarget.value)}
        onKeyDown={(event) => event.key === 'Enter' && !event.shiftKey && !event.isComposing && send(event)}
      />
      <button class="primary" disabled={!onSend}>
        Send
      </button>
    </form>
  );
}
