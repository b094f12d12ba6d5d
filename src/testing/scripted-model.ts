import type { ChatModel, ChatReply, ChatRequest } from '../models/chat-model';

type Call = NonNullable<ChatReply['calls']>[number];

/** Text, one call, several of both, or an error to throw. */
export type ScriptedReply = string | Call | (string | Call)[] | Error;
type Line = ScriptedReply | ((request: ChatRequest) => ScriptedReply | Promise<ScriptedReply>);

/** Arguments that are text are passed as they are, so that a test can break them. */
export function toolCall(name: string, args: object | string = {}): Call {
  return { name, arguments: typeof args === 'string' ? args : JSON.stringify(args) };
}

/** A model for tests: it gives its replies in order, and keeps what it was asked. */
export class ScriptedModel implements ChatModel {
  readonly requests: ChatRequest[] = [];
  private readonly lines: Line[];

  constructor(...lines: Line[]) {
    this.lines = lines;
  }

  add(...lines: Line[]): void {
    this.lines.push(...lines);
  }

  async complete(request: ChatRequest): Promise<ChatReply> {
    this.requests.push(request);
    const line = this.lines.shift() ?? new Error('the script has no reply left');
    const reply = typeof line === 'function' ? await line(request) : line;
    if (reply instanceof Error) throw reply;
    const parts = [reply].flat();
    const text = parts.filter((part) => typeof part === 'string').join('');
    for (const word of text.match(/\S+\s*|\s+/g) ?? []) request.onText?.(word);
    return { text, calls: parts.filter((part) => typeof part !== 'string') };
  }
}
