import type { BatonEvent, Conversation, Opening } from './types';

interface RecordedTurn {
  input: string;
  agent: string;
  tools: string[];
  error?: string;
}

/** JSON is YAML too. Also escaped is what a YAML reader or a terminal would not take as text. */
const written = (value: unknown) =>
  JSON.stringify(value ?? null).replace(
    /[\u007f-\u009f\u2028-\u202e\u2066-\u2069\ufeff\ufffe\uffff]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );

const named = (name: string) => (/^(?!(true|false|null)$)[a-z_][\w-]*$/i.test(name) ? name : written(name));

/** A timer's transfer has no author, so only its reason tells it from an agent's. */
const BY_TIMER = /^(The user has been silent for|Nobody at the desk took the conversation within) [\d.]+ s/;

/** Whether staff, a service or the clock did it, which no scenario can replay. */
function isFromOutside(event: BatonEvent): boolean {
  if (event.type === 'transfer') return Boolean(event.by) || BY_TIMER.test(event.reason ?? '');
  if (event.type === 'message') return event.role === 'assistant' && Boolean(event.by);
  return event.type === 'claim' || event.type === 'close';
}

/** What an event tells of a failure. One that `on_failure` took over leaves only a note. */
export function failureIn(event: BatonEvent): { code: string; message: string } | undefined {
  if (event.type === 'error') return event.code === 'transcript_gap' ? undefined : event;
  if (event.type === 'guardrail' && event.failed)
    return { code: 'guardrail_failed', message: `The guardrail ${event.name} has failed, and so blocks.` };
  return event.type === 'note' && event.code ? { code: event.code, message: event.message ?? '' } : undefined;
}

function inputIn(event: BatonEvent): string | undefined {
  if (event.type === 'approval_decided') return `approve: ${event.approved}`;
  return event.type === 'message' && event.role === 'user' ? `say: ${written(event.text)}` : undefined;
}

function resultLine([name, results]: [string, unknown[]]): string {
  const [first] = results;
  const isPlain = results.every((one) => written(one) === written(first)) && !('in_order' in Object(first));
  return `  ${named(name)}: ${written(isPlain ? first : { in_order: results })}`;
}

function turnLines({ input, agent, tools, error }: RecordedTurn): string[] {
  const expected = [
    `agent: ${named(agent)}`,
    ...(tools.length > 0 ? [`tools: [${tools.map(named).join(', ')}]`] : []),
    ...(error ? [`error: ${named(error)}`] : []),
  ];
  return [`  - ${input}`, `    expect: { ${expected.join(', ')} }`];
}

/**
 * A conversation as a scenario for `baton eval`, in YAML. It needs all events, as `/events` gives them:
 * the transcript has no errors.
 */
export function scenarioOf(
  conversation: Pick<Conversation, 'agent' | 'context'> & { user_info?: Opening['user_info'] | null },
  events: readonly BatonEvent[],
): string {
  const first = events[0]?.agent ?? conversation.agent;
  const turns: RecordedTurn[] = [];
  const results = new Map<string, unknown[]>();
  let agent = first;
  let isCut = false;
  for (const event of events) {
    const isCancelled = event.type === 'error' && event.code === 'cancelled';
    if (isCancelled) turns.pop();
    isCut = isCancelled || isFromOutside(event);
    if (isCut) break;
    if (event.type === 'transfer') agent = event.to;
    if (event.type === 'tool_result')
      results.set(event.name, [...(results.get(event.name) ?? []), event.result]);
    const input = inputIn(event);
    if (input) turns.push({ input, agent, tools: [] });
    const turn = turns.at(-1);
    if (!turn) continue;
    turn.agent = agent;
    if (event.type === 'tool_call') turn.tools.push(event.name);
    turn.error ??= failureIn(event)?.code;
  }
  const { context, user_info } = conversation;
  return [
    `agent: ${named(first)}`,
    ...(user_info ? [`user_info: ${written(user_info)}`] : []),
    ...(Object.keys(context).length > 0 ? [`context: ${written(context)}`] : []),
    ...(results.size > 0 ? ['tools:', ...[...results].map(resultLine)] : []),
    turns.length > 0 ? 'turns:' : 'turns: []',
    ...turns.flatMap(turnLines),
    ...(isCut ? ['# The rest is left out: staff, a timer or a cancel stepped in here.'] : []),
    '',
  ].join('\n');
}
