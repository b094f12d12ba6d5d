import type { ComponentChildren } from 'preact';
import type { ExplainedTransfer } from '../../src/client/debug-types';
import { useService } from '../service';

const code = (value: unknown) => <code>{typeof value === 'string' ? value : JSON.stringify(value)}</code>;

const ACTIONS: Record<string, string> = {
  return: 'handed it back',
  transfer: 'passed it on',
  takeover: 'took it over',
};

function flowCause({ state, from, on, condition, unmet }: ExplainedTransfer['cause']): ComponentChildren {
  if (from === undefined) return <>The flow began in the state {code(state)}, which transfers.</>;
  return (
    <>
      The flow went from {code(from)} to {code(state)} on {code(on)}
      {condition ? <>, because {code(condition)} held.</> : '.'}
      {Array.isArray(unmet) && unmet.map((other) => <span class="unmet">Did not hold: {code(other)}</span>)}
    </>
  );
}

function inWords({ cause, by }: ExplainedTransfer): ComponentChildren {
  const who = by?.name ?? by?.id;
  const failure = (
    <>
      {code(cause.code)}: {String(cause.message)}
    </>
  );
  switch (cause.type) {
    case 'model':
      return (
        <>
          The model called {code(cause.name)} with {code(cause.arguments)}
        </>
      );
    case 'tool':
      return (
        <>
          The tool {code(cause.name)} asked for it, when called with {code(cause.arguments)}
        </>
      );
    case 'flow':
      return flowCause(cause);
    case 'block':
      return (
        <>
          A {code('#TRANSFER#')} block {cause.from === 'peer' ? 'from a peer' : 'after an invoker'} named the
          session {code(cause.session_id)}.
        </>
      );
    case 'end':
      return cause.code ? (
        <>The agent ended with the failure {failure}</>
      ) : (
        'The agent ended, and its caller was waiting.'
      );
    case 'operator':
      return `${who ?? 'An operator'} ${ACTIONS[String(cause.action)] ?? 'moved it'} at the desk.`;
    case 'forced':
      return `${who ?? 'A service'} forced it through the API.`;
    case 'guardrail':
      return <>The guardrail {code(cause.name)} blocked a text, and handed over.</>;
    case 'on_failure':
      return (
        <>
          {code('on_failure')}, after {failure}
        </>
      );
    case 'when_idle':
      return (
        <>
          {code('when_idle')}, after {String(cause.seconds)} s of silence.
        </>
      );
    case 'event':
      return <>The session that waited was sent the event {code(cause.event)}.</>;
    case 'replaced':
      return 'The agent was removed, and its successor took over.';
    case 'remote':
      return 'Another service made it, among its own agents.';
    default:
      return 'Its cause was not recorded.';
  }
}

export function Causes({ transfers }: { transfers: ExplainedTransfer[] }) {
  const { nameOf } = useService();
  if (transfers.length === 0) return <p class="muted">None yet.</p>;
  return (
    <ol class="facts" aria-label="Transfers">
      {transfers.map((transfer) => (
        <li key={transfer.seq}>
          <strong>
            {nameOf(transfer.from)} → {nameOf(transfer.to)}
          </strong>
          <p>{inWords(transfer)}</p>
        </li>
      ))}
    </ol>
  );
}
