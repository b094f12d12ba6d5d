import { Injectable, Logger } from '@nestjs/common';
import type { Release } from '../agents/agent';
import { Catalogue } from '../agents/catalogue';
import { traceOf } from '../common/errors';
import type { ConversationRecord, SessionRecord } from '../store/records';
import { Store } from '../store/store';
import { Intake } from './intake';
import { ANYONE } from './principal';
import { StepScope } from './step-scope';

const PATIENCE_MS = 5000;
/** Each round follows one transfer that was made elsewhere. */
const MOST_ROUNDS = 32;

/** Keeps a conversation in step with what happens outside its turns: on a peer, or on the clock. */
@Injectable()
export class Elsewhere {
  private readonly logger = new Logger(Elsewhere.name);

  constructor(
    private readonly intake: Intake,
    private readonly store: Store,
    private readonly catalogue: Catalogue,
  ) {}

  /** Takes in what the active session has to tell. The looking is outside any commit, so a newer version voids it. */
  async catchUp(conversation: ConversationRecord): Promise<void> {
    for (let round = 0; round < MOST_ROUNDS && conversation.status === 'idle'; round++) {
      const { id, version } = conversation;
      const session = await this.store.session(conversation.session);
      const agent = session && this.catalogue.of(session);
      if (!session?.state || !agent?.behaviour.catchUp) return;
      const scope = new StepScope(this.store, agent, conversation, session);
      const news = await agent.behaviour.catchUp(scope, AbortSignal.timeout(PATIENCE_MS));
      if (news === undefined) return;
      ({ conversation } = await this.intake.accept(id, null, { principal: ANYONE }, async (draft) => {
        draft.discarded = draft.base.version !== version;
        if (!draft.discarded) await this.intake.beginRun(draft, session.id, {}).take({ type: 'news', news });
        return session.id;
      }));
      if (conversation.version === version + 1 && conversation.session === session.id) return;
    }
  }

  /** As far as it can be done: a server that is down must not keep the user from cancelling or deleting. */
  async release(sessions: SessionRecord[], how: Release): Promise<void> {
    const release = async (session: SessionRecord) => {
      try {
        if (session.state)
          await this.catalogue
            .of(session)
            ?.behaviour.release?.(session.state, how, AbortSignal.timeout(PATIENCE_MS));
      } catch (error) {
        this.logger.warn(
          `The ${how} of ${session.conversation} did not reach "${session.agent}": ${traceOf(error)}`,
        );
      }
    };
    await Promise.all(sessions.map(release));
  }
}
