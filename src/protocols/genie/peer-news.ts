import type { Scope, WorkScope } from '../../agents/behaviour';
import { type DialogueElement, dialogueOf } from '../../agents/variables';
import { type NewEvent, TRANSCRIPT_GAP } from '../../domain/event';
import { isScreenedReply } from '../../domain/veto';
import { defuse, startsLikeBlock } from './block';
import type { Dialogue, GeniePeer } from './genie-peer';
import type { PeerBlocks } from './peer-blocks';
import { firstUnheard, isMisfiledReply, type Logged, timeOf } from './peer-dialogue';
import type { RelayState } from './relay-state';
import { staffEchoes } from './staff-echoes';

/** `isInputLost` marks a reply to something that the peer has not kept. */
type Said = DialogueElement & { isInputLost?: boolean };

/** What a peer's dialogue has, and the log lacks. It ends at a block that leads on. */
export interface Unheard {
  said: Said[];
  block: string | null;
  /** How many of the dialogue's elements it accounts for. */
  elements: number;
  nextActions: string[];
}

export type RelayScope = Scope<RelayState> & { state: RelayState };

/** Compares a peer's dialogue with the log. */
export class PeerNews {
  constructor(
    private readonly key: string,
    private readonly peerFor: (scope: Scope) => GeniePeer,
    private readonly blocks: PeerBlocks,
  ) {}

  async unheard(scope: RelayScope, signal: AbortSignal): Promise<Unheard> {
    const { read = { elements: 0, seq: 0 }, owes } = scope.state;
    let dialogue = await this.dialogue(scope, signal);
    // Genie Flow reads the dialogue first and the state after, and may have answered in between.
    if (isMisfiledReply(dialogue, dialogue.elements.length - 1))
      dialogue = await this.dialogue(scope, signal);
    const { elements, nextActions } = dialogue;
    const start = firstUnheard(elements, read.elements, await this.logged(scope));
    const isEcho = await staffEchoes(scope, read.seq);
    const said: Said[] = [];
    for (const [index, element] of elements.entries()) {
      if (index < start || isEcho(element)) continue;
      if (isMisfiledReply(dialogue, index)) said.push({ ...element, actor: 'assistant', isInputLost: !owes });
      else if (element.actor === 'user' || !startsLikeBlock(element.actor_text)) said.push(element);
      // The way back to a session of ours is the peer's call to it.
      else if (owes || !(await this.blocks.namesOwnSession(element.actor_text, scope)))
        return { said, block: element.actor_text, elements: index + 1, nextActions };
    }
    return { said, block: null, elements: elements.length, nextActions };
  }

  /** Whether the event that a crash interrupted did arrive. It is never sent again. */
  async hasHeard(text: string, scope: WorkScope<RelayState>): Promise<boolean> {
    const [{ elements }, logged] = [await this.dialogue(scope, scope.signal), await this.logged(scope)];
    const before = logged.toSpliced(
      logged.findLastIndex((said) => said?.actor === 'user'),
      1,
    );
    return elements
      .slice(firstUnheard(elements, scope.state.read?.elements ?? 0, before))
      .some(({ actor, actor_text }) => actor === 'user' && actor_text === defuse(text));
  }

  private dialogue(scope: RelayScope, signal: AbortSignal): Promise<Dialogue> {
    return this.peerFor(scope).dialogue(
      { key: this.key, sessionId: scope.state.sessionId ?? '' },
      { signal },
    );
  }

  private async logged(scope: RelayScope): Promise<Logged[]> {
    const query = { session: scope.session.id, after: scope.state.read?.seq };
    const entries = await scope.history({ ...query, types: ['message', 'guardrail'] });
    return entries.flatMap((entry): Logged[] => (isScreenedReply(entry) ? [null] : dialogueOf([entry])));
  }
}

export function gapEvent({ agent }: Scope, why: string): NewEvent {
  const message = `What was said to "${agent.key}" directly may be missing here: ${why}`;
  return { body: { type: 'error', code: TRANSCRIPT_GAP, message } };
}

export function eventsOfPeer(said: Said[], scope: Scope): NewEvent[] {
  return said.flatMap((element) => [
    ...(element.isInputLost ? [gapEvent(scope, 'it has kept its reply, but not the input.')] : []),
    {
      body: { type: 'message', role: element.actor, text: element.actor_text },
      provenance: { at: timeOf(element, scope.session.createdAt) },
    },
  ]);
}
