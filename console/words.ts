import { BatonError, type BatonEvent, type ListedConversation } from '../src/client';

const PLAIN_WORDS: [RegExp, string][] = [
  [/^cancelled$/, 'You stopped this turn.'],
  [
    /^interrupted$/,
    'The service restarted in the middle of an action, which may or may not have been carried out.',
  ],
  [/^(turn_timeout|step_limit|transfer_limit)$/, 'This took too long, so it was stopped.'],
  [/^transcript_gap$/, 'Some messages may be missing here.'],
  [/^token_limit$/, 'This has used as much of the model as it may.'],
  [/^model_length$/, 'The answer was too long, so it was cut off.'],
  [/^model_/, 'The model did not give a usable answer.'],
  [/^(peer_|transfer_|agent_unavailable)/, 'The other agent could not take part.'],
];

/** What an `error` event's code means. */
export function failureInWords(code: string): string {
  return PLAIN_WORDS.find(([pattern]) => pattern.test(code))?.[1] ?? 'The agent could not finish this turn.';
}

/** Why a request failed. */
export function explain(error: unknown): string {
  if (!(error instanceof BatonError)) return 'Something went wrong in the console.';
  return error.status === 401
    ? 'Your key is no longer accepted. Sign out, and enter another.'
    : error.message;
}

/** `item_id` and `itemId` become "Item id". */
export function wordsOf(name: string): string {
  const words = name
    .replace(/(?<=[a-z\d])[A-Z](?![A-Z])/g, (letter) => ` ${letter.toLowerCase()}`)
    .replace(/[\s_-]+/g, ' ')
    .trim();
  return words.charAt(0).toUpperCase() + words.slice(1) || name;
}

export function blockInWords({ name, on, failed }: BatonEvent & { type: 'guardrail' }): string {
  return `The guardrail ${name} ${failed ? 'failed, and so blocked' : 'blocked'} ${on === 'input' ? 'a message' : 'a reply'}`;
}

export function nameOfUser({
  firstname,
  lastname,
  email,
}: NonNullable<ListedConversation['user_info']>): string {
  return `${firstname} ${lastname}`.trim() || email;
}

export const durationOf = (ms: number) => (ms < 1000 ? `${ms} ms` : `${(ms / 1000).toFixed(1)} s`);

export function timeOf(iso: string): string {
  const time = new Date(iso);
  const isToday = time.toDateString() === new Date().toDateString();
  return time.toLocaleString(undefined, {
    hour: '2-digit',
    minute: '2-digit',
    ...(!isToday && { month: 'short', day: 'numeric' }),
  });
}
