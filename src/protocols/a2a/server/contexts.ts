import { Injectable } from '@nestjs/common';
import { ConversationReader } from '../../../conversations/conversation-reader';
import type { RequestOptions } from '../../../conversations/requests';
import { type Thread, Threads } from '../../../conversations/threads/threads';
import type { Conversation } from '../../../domain/conversation';
import { unlessDeleted } from '../../../domain/failures';
import { Part } from '../../../domain/part';

/** Who asks, and at which agent's address. */
export interface Asker {
  agent: string;
  options: RequestOptions;
}

/** What the log cannot tell of a conversation. */
interface Served {
  /** At whose address it is served. */
  agent: string;
  /** The `contextId`, if the client chose it. */
  thread?: string;
  /** The idempotency key of the message that began it, if one did. */
  firstKey?: string;
}

export const SERVED = new Part<Served>('a2aServed');

export const contextIdOf = (conversation: Conversation) => SERVED.of(conversation)?.thread ?? conversation.id;

export const threadAt = ({ agent }: Asker, id: string): Thread => ({ protocol: 'a2a', agent, id });

/** Finds the conversations that an asker may use. One that another API began is open at any agent's address. */
@Injectable()
export class Contexts {
  constructor(
    private readonly threads: Threads,
    private readonly reader: ConversationReader,
  ) {}

  async named(contextId: string, asker: Asker): Promise<Conversation | undefined> {
    const linked = await this.threads.find(threadAt(asker, contextId), asker.options.principal);
    if (linked || !(await this.withId(contextId, asker))) return linked;
    return this.reader.current(contextId, asker.options.principal);
  }

  async withId(id: string, { agent, options }: Asker): Promise<Conversation | undefined> {
    const conversation = await this.reader.get(id, options.principal).catch(unlessDeleted);
    return conversation && (SERVED.of(conversation)?.agent ?? agent) === agent ? conversation : undefined;
  }
}
