import type { ChatReply, ChatRequest } from './chat-model';
import { FILTERED, ModelError } from './model-error';
import type { Quirk } from './quirks';

export interface ClientRequest extends ChatRequest {
  quirks: ReadonlySet<Quirk>;
  conversationId?: string;
  /** Call it with each sign of life from the model, since the time-out is for silence. */
  onActivity(): void;
}

export interface ClientReply extends ChatReply {
  /** Set if the model did not finish. */
  stop?: 'length' | 'filter' | 'error';
}

export const isEmpty = ({ text, calls }: ClientReply) => text.trim() === '' && !calls?.length;

/** Nothing if the model has finished. */
export function whyStopped({ text, stop }: ClientReply): ModelError | undefined {
  switch (stop) {
    case 'length':
      return new ModelError('model_length', "The model's reply was cut off at its token limit.");
    case 'error':
      return new ModelError('model_failed', 'The model broke off its reply.', { passing: true });
    case 'filter':
      return new ModelError(FILTERED, "The provider's content filter stopped the reply.", {
        blamesPrompt: text === '',
      });
    case undefined:
      return undefined;
  }
}

/** One try at one provider's API. Retries, time-outs and fallback are not its business. */
export interface ModelClient {
  complete(request: ClientRequest): Promise<ClientReply>;
}
