import { Injectable, Logger } from '@nestjs/common';
import { Announcements } from '../../agents/announcements';
import type { Scope } from '../../agents/behaviour';
import { Catalogue } from '../../agents/catalogue';
import type { JsonObject } from '../../common/json';
import type { Conversation } from '../../domain/conversation';
import type { Session } from '../../domain/session';
import type { Destination, TransferToSession, TransferView } from '../../domain/transfer-request';
import type { ReachedSession } from '../../invokers/invoker';
import { notAllowed } from '../../kinds/remote/far-side';
import { defuse, readBlock, startsLikeBlock, type TransferBlock, writeBlock } from './block';
import { FOLLOWS_BLOCKS } from './follows-blocks';
import { findStandIn } from './stand-ins';

/** A transfer to the session that a block names. */
export class BlockTransfer implements TransferToSession {
  readonly agent: string;
  readonly notes: JsonObject;

  /** `announcement` is the block, if a template of ours has rendered it. Without one, it is a peer's. */
  constructor(
    private readonly named: ReachedSession,
    readonly announcement?: string,
  ) {
    this.agent = named.key;
    const from = announcement === undefined ? 'peer' : 'invoker';
    this.notes = { cause: { type: 'block', from, session_id: named.sessionId } };
  }

  /** An event that the named session accepted was the return, and the block only confirms it. */
  async isMade(view: TransferView): Promise<boolean> {
    const { conversation, sender, job } = view;
    const session = await view.findSession(this.named.sessionId);
    if (session?.conversation !== conversation.id) return false;
    return this.announcement !== undefined || sender.id !== conversation.session || job.inbox !== undefined;
  }

  async destination(view: TransferView): Promise<Destination> {
    const { sessionId: id, key: agent, url, reason, response: opened } = this.named;
    const session = await view.findSession(id);
    if (session?.conversation === view.conversation.id) {
      if (!view.conversation.callers.some((caller) => caller.session === id)) throw notAllowed(session.agent);
      return { place: 'caller', session, reason };
    }
    const side = session && url === null ? await this.sideConversationOf(session, view) : undefined;
    if (side) return { place: 'side', conversation: side, reason };
    if (url === null && this.announcement === undefined) throw notAllowed(agent);
    return { place: 'linked', id, standIn: await findStandIn(id, view), agent, url, opened, reason };
  }

  private async sideConversationOf(session: Session, view: TransferView): Promise<Conversation | undefined> {
    const other = await view.findConversation(session.conversation);
    if (!other) return undefined;
    const isOurs =
      this.announcement === undefined
        ? session.agent === this.agent && isJustStartedBy(view.sender, session, other)
        : other.parent === view.conversation.id;
    return isOurs ? other : undefined;
  }
}

/** Whether a peer has just started this session through our session API. Any other is somebody else's. */
function isJustStartedBy(peer: Session, { user }: Session, conversation: Conversation): boolean {
  const isSameUser = !user || user.email === peer.user?.email;
  const isNew = conversation.turn === 1 && conversation.createdAt >= peer.createdAt;
  return isSameUser && isNew && FOLLOWS_BLOCKS.of(conversation) === true;
}

/** What an author would want to know of a text that is nearly a block. It quotes nothing, since a user may have typed it. */
function slipIn(text: string, block?: TransferBlock, named?: ReachedSession): string | undefined {
  if (named)
    return block?.key === named.key
      ? undefined
      : `has another model_key than "${named.key}", so no front-end can follow it`;
  if (block) return "names no session that this turn's invokers have reached, so it stays text";
  if (startsLikeBlock(text))
    return 'is not JSON with an object as new_session_details, so it stays text; write {{ actor_input }} there, without tojson';
  return defuse(text) === text ? undefined : 'is not at the start of its message, so it stays text';
}

@Injectable()
export class BlockAnnouncements extends Announcements {
  constructor(private readonly catalogue: Catalogue) {
    super();
  }

  async returnAmong(reached: ReachedSession[], seed: string | undefined, scope: Scope) {
    const { conversation } = scope;
    // With a session of this conversation, the event itself was the return.
    const named = reached.findLast(({ url }) => url !== null);
    if (!named) return undefined;
    const standIn = await findStandIn(named.sessionId, scope);
    const gaveUser = standIn
      ? conversation.callers.some(({ session }) => session === standIn.id)
      : FOLLOWS_BLOCKS.of(conversation) && seed?.includes(named.sessionId);
    if (!gaveUser) return undefined;
    const { name = named.key } = this.catalogue.at(named.url, named.key) ?? {};
    return new BlockTransfer(named, writeBlock(name, named.key, named.response));
  }

  transferIn(text: string, reached: ReachedSession[]): TransferToSession | undefined {
    const block = readBlock(text);
    const named = reached.findLast(({ sessionId }) => sessionId === block?.sessionId);
    const slip = slipIn(text, block, named);
    if (slip)
      new Logger('Transfer').warn(
        `A #TRANSFER# block after a call of "${reached.at(-1)?.key ?? ''}" ${slip}`,
      );
    return named && new BlockTransfer(named, text.trimStart());
  }
}
