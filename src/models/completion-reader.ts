import { TurnError } from '../common/errors';
import { isObject, type Json, parseJson } from '../common/json';
import type { ChatReply } from './chat-model';

type Fields = Record<string, unknown>;

interface CallInProgress {
  id: string;
  name: string;
  arguments: string;
  extra?: Json;
}

const fieldsOf = (value: unknown): Fields => (isObject(value) ? value : {});
const listOf = (value: unknown): Fields[] => (Array.isArray(value) ? value.map(fieldsOf) : []);
const textOf = (value: unknown): string => (typeof value === 'string' ? value : '');

/** Servers write an error as `{error}`, `[{error}]` or `{message}`. */
export function errorIn(body: unknown): { message: string; code: string } {
  const top = fieldsOf(Array.isArray(body) ? body[0] : body);
  const error = fieldsOf(top.error);
  const message = textOf(error.message) || textOf(top.error) || textOf(top.message) || textOf(top.detail);
  return { message: message.slice(0, 500), code: textOf(error.code) };
}

/** Puts a reply together from the chunks of a stream, or from one whole answer. */
export class CompletionReader {
  /** Whether the server has said that the reply is whole. */
  finished = false;
  text = '';
  private reasoning = '';
  private finishReason = '';
  private usage?: ChatReply['usage'];
  private readonly calls: CallInProgress[] = [];
  private readonly callsByIndex = new Map<unknown, CallInProgress>();

  /** Gives the text that the chunk adds. */
  add(chunk: Fields): string {
    const { prompt_tokens: input, completion_tokens: output } = fieldsOf(chunk.usage);
    if (typeof input === 'number' && typeof output === 'number') this.usage = { input, output };
    const [choice = {}] = listOf(chunk.choices);
    this.finishReason = textOf(choice.finish_reason) || this.finishReason;
    this.finished ||= this.finishReason !== '' || isObject(choice.message);

    const { content, refusal, reasoning_content, tool_calls } = fieldsOf(choice.delta ?? choice.message);
    for (const call of listOf(tool_calls)) this.addCall(call, !choice.delta);
    this.reasoning += textOf(reasoning_content);
    const parts = listOf(content).map((part) => (part.type === 'text' ? textOf(part.text) : ''));
    const text = textOf(content) + parts.join('') + textOf(refusal);
    this.text += text;
    return text;
  }

  reply(): ChatReply {
    if (this.finishReason === 'length')
      throw new TurnError('model_length', "The model's reply was cut off at its token limit.");
    if (this.finishReason === 'content_filter')
      throw new TurnError('model_content_filter', "The provider's content filter stopped the reply.");
    if (this.finishReason === 'error') throw new TurnError('model_failed', 'The model broke off its reply.');
    const calls = this.calls.map(({ id, ...call }) => call);
    return { text: this.text, calls, reasoning: this.reasoning || undefined, usage: this.usage };
  }

  private addCall(part: Fields, isWhole: boolean): void {
    const { name, arguments: given } = fieldsOf(part.function);
    const [id, index] = [textOf(part.id), part.index ?? undefined];
    const text = typeof given === 'object' && given !== null ? JSON.stringify(given) : textOf(given);
    let call = isWhole ? undefined : this.callsByIndex.get(index);
    if (call?.id && id && id !== call.id) call = this.calls.findLast((earlier) => earlier.id === id);
    // Without ids, a second call at the same index shows only by naming a tool and opening new arguments.
    if (call?.name && name && (name !== call.name || (text.startsWith('{') && isWholeJson(call.arguments))))
      call = undefined;
    if (!call) this.calls.push((call = { id: '', name: '', arguments: '' }));
    this.callsByIndex.set(index, call);
    call.id ||= id;
    call.name ||= textOf(name);
    call.arguments += text;
    if (part.extra_content) call.extra = part.extra_content as Json;
  }
}

function isWholeJson(text: string): boolean {
  return text.endsWith('}') && parseJson(text) !== undefined;
}
