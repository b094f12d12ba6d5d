import type { IncomingHttpHeaders } from 'node:http';
import { Refusal } from '../../common/errors';
import { digest } from '../../common/ids';
import { isObject } from '../../common/json';
import type { RequestOptions } from '../../conversations/requests';
import { type CreateChatCompletion, ROLES } from './openai.dto';

export interface Said {
  role: 'user' | 'assistant';
  text: string;
}

export interface CompletionRequest {
  model: string;
  /** The user's newest message, and the texts before it. */
  text: string;
  history: Said[];
  /** The `Baton-Thread` header. */
  thread?: string;
  /** A hash of all that sets chats apart, other than their texts. */
  scope: string;
  /** A hash that a retry has too. */
  identity: string;
  /** The client says that it may have sent this before. */
  mayBeRepeat: boolean;
  options: RequestOptions;
}

const invalid = (why: string) => new Refusal('invalid_request', `${why}.`);

/** A file in an earlier message is passed over, since a client would go on sending it. */
function textOf(content: unknown, place: string, isInput: boolean): string {
  if (typeof content === 'string') return content;
  if (content === null || content === undefined) return '';
  if (!Array.isArray(content)) throw invalid(`${place}.content must be a text or a list of parts`);
  const texts = content.flatMap((part: unknown, index) => {
    if (isObject(part) && part.type === 'text' && typeof part.text === 'string') return part.text;
    if (isInput)
      throw invalid(`${place}.content.${index} must be {type: "text", text}: agents take only text`);
    return [];
  });
  return texts.join('\n');
}

/** System messages, tool calls and their results are left out. */
function readChat(messages: unknown[]): Pick<CompletionRequest, 'text' | 'history'> {
  const newest = messages.findLastIndex((message) => isObject(message) && message.role === 'user');
  const history = messages.flatMap((message, index): Said[] => {
    const { role, content } = isObject(message) ? message : {};
    if (!ROLES.includes(role as string)) throw invalid(`messages.${index} needs a role: ${ROLES.join(', ')}`);
    if (index > newest || (role !== 'user' && role !== 'assistant')) return [];
    return [{ role, text: textOf(content, `messages.${index}`, index === newest) }];
  });
  const input = history.pop();
  if (!input) throw invalid('messages must have one with the role user');
  if (!input.text.trim()) throw invalid(`messages.${newest} has no text`);
  return { text: input.text, history };
}

export function completionRequestOf(
  { model, messages, user }: CreateChatCompletion,
  headers: IncomingHttpHeaders,
  options: RequestOptions,
): CompletionRequest {
  const { text, history } = readChat(messages);
  const thread = headers['baton-thread']?.toString() || undefined;
  const scope = digest('openai', options.principal.owner, model, user || null, thread);
  const key = options.idempotencyKey && digest('openai', options.idempotencyKey);
  return {
    model,
    text,
    history,
    thread,
    scope,
    identity: digest(scope, key, history, text),
    mayBeRepeat: key !== undefined || Number(headers['x-stainless-retry-count']) > 0,
    options: { ...options, idempotencyKey: key },
  };
}

/** Some clients keep an empty reply, and some drop it. Nothing for a chat in which nothing was said. */
export function hashOf({ scope, thread }: CompletionRequest, chat: Said[]): string | undefined {
  const lastReply = thread && chat.findLast(({ role }) => role === 'assistant');
  if (lastReply) return digest(scope, lastReply.text.trim());
  const texts = chat.flatMap(({ role, text }) => (text.trim() ? [[role, text.trim()]] : []));
  return texts.length > 0 ? digest(scope, texts) : undefined;
}

/** Of the chat as the client has it after this request: with the reply, or without any. */
export function hashAfter(request: CompletionRequest, reply?: string): string | undefined {
  const chat: Said[] = [...request.history, { role: 'user', text: request.text }];
  return hashOf(request, reply === undefined ? chat : [...chat, { role: 'assistant', text: reply }]);
}
