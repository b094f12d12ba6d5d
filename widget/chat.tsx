import type { ComponentChildren, ComponentProps } from 'preact';
import { useEffect, useLayoutEffect, useMemo, useState } from 'preact/hooks';
import type { Composer } from '../console/composer';
import { Log } from '../console/log';
import { useConversation } from '../console/use-conversation';
import { AT_ONCE, takesText, useOutbox } from '../console/use-outbox';
import { BatonError } from '../src/client';
import { hasStatus } from '../src/client/transport';
import { Approval } from './approval';
import { type Line, linesOf } from './lines';
import { Message } from './message';
import { type Settings, warn } from './settings';
import type { Texts } from './texts';
import { useNames } from './use-names';
import type { Visit, Visitor } from './visitor';

/** What the panel's heading and the shut widget show. */
export interface News {
  who?: string;
  unread: { who: string; text: string }[];
}

interface Props {
  visit: Visit;
  visitor: Visitor;
  settings: Settings;
  isOpen: boolean;
  composer: (props: Pick<ComponentProps<typeof Composer>, 'onSend' | 'children'>) => ComponentChildren;
  startAgain: ComponentChildren;
  focusComposer: () => void;
  onNews: (news: News) => void;
  /** It was deleted, or is no longer this visitor's. */
  onGone: () => void;
}

function problemOf(error: unknown): keyof Texts {
  if (hasStatus(error, 0)) return 'offline';
  if (hasStatus(error, 413)) return 'tooLong';
  return error instanceof BatonError && /^(busy|rate_limited)$/.test(error.code) ? 'tooMany' : 'failed';
}

/** One conversation. It is followed while the widget is shut too, and then draws nothing. */
export function Chat({ visit, visitor, settings, isOpen, ...around }: Props) {
  const [{ client, id }, { say, labelOf }] = [visit, settings];
  const [isBusy, setBusy] = useState(false);
  const [problem, setProblem] = useState<keyof Texts>();
  const outbox = useOutbox(client, id);
  const followed = useConversation(client, id, `${String(isBusy)} ${outbox.changes}`);
  const { conversation, events, approval, isConnected, error } = followed;
  const nameOf = useNames(visit, events, settings);
  const { lines, operator } = useMemo(() => linesOf(events, nameOf, settings), [events, nameOf]);
  const who = operator ?? nameOf(conversation?.agent ?? settings.agent);

  useEffect(() => {
    if (hasStatus(error, 401, 403, 404)) around.onGone();
  }, [error]);

  useLayoutEffect(() => {
    if (isOpen) visitor.markRead(id, events.at(-1)?.seq ?? 0);
    const read = isOpen ? Infinity : visitor.readUpTo(id);
    const unread: News['unread'] = lines.flatMap((line) =>
      line.kind === 'assistant' && line.seq > read ? line : [],
    );
    if (approval && !approval.decider && approval.seq > read)
      unread.push({ who, text: say('approval', { name: who }) });
    around.onNews({ who, unread });
  }, [lines, who, isOpen, approval]);

  const waiting = outbox.waitingIn(followed);
  if (!isOpen) return null;

  async function attempt(request: Promise<unknown>): Promise<boolean> {
    setProblem(undefined);
    try {
      await request;
      return true;
    } catch (refusal) {
      warn(String(refusal));
      setProblem(problemOf(refusal));
      return false;
    }
  }

  function post(route: string, body: object): Promise<boolean> {
    setBusy(true);
    around.focusComposer();
    const request = client.request('POST', `/v1/conversations/${id}/${route}`, body, AT_ONCE);
    return attempt(request).finally(() => setBusy(false));
  }

  const { status, next_actions = [] } = conversation ?? {};
  const choices = status === 'idle' && !isBusy ? next_actions.filter((event) => event !== 'user_input') : [];
  const drafts = followed.drafts.filter(({ text }) => text.trim());
  const draw = (line: Line, index: number) =>
    'who' in line ? (
      <Message key={line.seq} said={line} before={lines[index - 1]} />
    ) : (
      <p key={line.seq} class={line.kind}>
        {line.text}
      </p>
    );
  const isBehind = status === 'working' || status === 'awaiting_approval';
  const pending = waiting.map((text, index) => {
    const said = { kind: 'user', who: say('you'), text } as const;
    return (
      <Message said={said} before={index > 0 ? said : isBehind ? undefined : lines.at(-1)} state="waiting" />
    );
  });

  return (
    <>
      {!isConnected && (
        <p class="banner" role="status">
          {say('connecting')}
        </p>
      )}
      <Log label={say('transcript')} earlier={say('earlier')} items={lines} draw={draw} sent={outbox.count}>
        {lines.length + waiting.length === 0 && status === 'idle' && <p class="welcome">{say('welcome')}</p>}
        {drafts.map(({ agent, text }, index) => (
          <Message
            said={{ kind: 'assistant', who: nameOf(agent), text }}
            before={index === 0 ? lines.at(-1) : undefined}
            state="draft"
          />
        ))}
        {status === 'working' && drafts.length === 0 && (
          <Message said={{ kind: 'assistant', who, text: '' }} before={lines.at(-1)}>
            <div class="text dots" role="img" aria-label={say('typing', { name: who })}>
              <i /> <i /> <i />
            </div>
          </Message>
        )}
        {approval && (
          <Approval
            approval={approval}
            asker={nameOf(approval.agent)}
            settings={settings}
            isBusy={isBusy}
            onDecide={(approved) =>
              void post(`approvals/${encodeURIComponent(approval.approval_id)}`, { approved })
            }
          />
        )}
        {pending}
        {pending.length > 0 && status && status !== 'idle' && (
          <small class="receipt">{say(isBehind ? 'waiting' : 'notSent')}</small>
        )}
        {status === 'ended' && <p class="aside">{say('ended')}</p>}
      </Log>
      {problem && status !== 'ended' && (
        <p class="problem" role="alert">
          {say(problem)}
        </p>
      )}
      {status === 'ended'
        ? around.startAgain
        : around.composer({
            onSend: takesText(followed) ? (text) => attempt(outbox.send(text.trim())) : undefined,
            children: (submit) =>
              choices.map((event) => (
                <button
                  key={event}
                  type="button"
                  onClick={() => submit((text) => post('messages', { text, event }))}
                >
                  {labelOf(event)}
                </button>
              )),
          })}
    </>
  );
}
