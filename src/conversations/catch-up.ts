import { Injectable } from '@nestjs/common';
import type { Json } from '../common/json';
import type { Conversation } from '../domain/conversation';
import { ANYONE } from '../domain/principal';
import { Engine } from '../engine/engine';
import { beginJob } from '../engine/outcome-applier';
import { StepScope } from '../engine/step-scope';
import { Store } from '../store/store';
import { IdleRules } from './idle-rules';
import { Intake } from './intake';

const PATIENCE_MS = 5000;
/** Each round follows one transfer that was made elsewhere. */
const MOST_ROUNDS = 32;

/** Takes in what happens outside a conversation's turns: on a peer, or on the clock. */
@Injectable()
export class CatchUp {
  constructor(
    private readonly engine: Engine,
    private readonly intake: Intake,
    private readonly idleRules: IdleRules,
    private readonly store: Store,
  ) {}

  /** As `with`, and then any `when_idle` that is due, whatever became of the asking. */
  wake(conversation: Conversation): Promise<boolean> {
    return this.with(conversation).finally(() => this.idleRules.fireIfDue(conversation));
  }

  /** Asks the active session for news, and tells if it had any. The asking is outside any commit, so a newer version voids it. */
  async with(conversation: Conversation): Promise<boolean> {
    let round = 0;
    for (; round < MOST_ROUNDS && conversation.status === 'idle'; round++) {
      const { id, version, session } = conversation;
      const news = await this.newsOf(conversation);
      if (news === undefined) break;
      ({ conversation } = await this.intake.accept(id, null, { principal: ANYONE }, async (draft) => {
        if (draft.base.version !== version) draft.discard();
        else await beginJob(this.engine, draft, session, {}).take({ type: 'news', news });
        return session;
      }));
      if (conversation.version === version + 1 && conversation.session === session) return true;
    }
    return round > 0;
  }

  private async newsOf(conversation: Conversation): Promise<Json | undefined> {
    const session = await this.store.session(conversation.session);
    if (!session?.state) return undefined;
    const agent = this.engine.catalogue.actingFor(session);
    const scope = new StepScope(this.store, agent, conversation, session);
    return agent.behaviour.catchUp?.(scope, AbortSignal.timeout(PATIENCE_MS));
  }
}
