import type { Message, SendMessageRequest, StreamResponse, Task } from '@a2a-js/sdk';
import type { Client } from '@a2a-js/sdk/client';
import { messageOf, TurnError } from '../../../common/errors';
import type { PeerServer } from '../../../kinds/remote/peer-server';

export type FarEvent = NonNullable<StreamResponse['payload']>;

export interface OutgoingMessage {
  messageId: string;
  contextId?: string;
  taskId?: string;
  texts: string[];
}

export const TASK_NOT_FOUND = -32001;

/** The agent works, and has answered with a JSON-RPC error. */
export class FarRpcError extends TurnError {
  constructor(
    readonly rpcCode: number,
    message: string,
  ) {
    super('peer_refused', message);
  }
}

function requestOf({ texts, ...ids }: OutgoingMessage, returnImmediately: boolean): SendMessageRequest {
  const sdk = require('./client-sdk') as typeof import('./client-sdk');
  return sdk.SendMessageRequest.fromJSON({
    message: { ...ids, role: 'ROLE_USER', parts: texts.map((text) => ({ text })) },
    configuration: { returnImmediately },
  });
}

const eventOf = (result: Message | Task): FarEvent =>
  'messageId' in result ? { $case: 'message', value: result } : { $case: 'task', value: result };

/** The SDK's client for one step, with Baton's errors. */
export class A2aConnection {
  constructor(
    private readonly client: Client,
    readonly server: PeerServer,
    private readonly streams: boolean,
  ) {}

  async *send(message: OutgoingMessage): AsyncGenerator<FarEvent> {
    try {
      if (!this.streams) {
        // A new task is not waited for, since it cannot be cancelled or found again until its id is known.
        yield eventOf(await this.client.sendMessage(requestOf(message, !message.taskId)));
        return;
      }
      for await (const { payload } of this.client.sendMessageStream(requestOf(message, false)))
        if (payload) yield payload;
    } catch (error) {
      throw this.typed(error);
    }
  }

  /** Nothing if the agent does not know it. */
  async task(id: string): Promise<Task | undefined> {
    try {
      return await this.client.getTask({ tenant: '', id });
    } catch (thrown) {
      const error = this.typed(thrown);
      if (error instanceof FarRpcError && error.rpcCode === TASK_NOT_FOUND) return undefined;
      throw error;
    }
  }

  /** Throws only if it is worth asking again: the task may be over, or the agent unable to cancel. */
  async cancel(id: string): Promise<void> {
    try {
      await this.client.cancelTask({ tenant: '', id, metadata: undefined });
    } catch (thrown) {
      const error = this.typed(thrown);
      if (!(error instanceof FarRpcError) && error.code !== 'peer_malformed') throw error;
    }
  }

  private typed(error: unknown): TurnError {
    if (error instanceof TurnError) return error;
    // One that comes within a stream is wrapped.
    const cause = (error as Error).cause ?? error;
    const { envelopeCode } = cause as { envelopeCode?: unknown };
    const why = messageOf(cause).slice(0, 300);
    return typeof envelopeCode === 'number'
      ? new FarRpcError(
          envelopeCode,
          `${this.server.origin} answered error ${envelopeCode}: ${JSON.stringify(why)}`,
        )
      : this.server.malformed(JSON.stringify(why));
  }
}
