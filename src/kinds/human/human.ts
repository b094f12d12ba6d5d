import { z } from 'zod';
import { type AgentCompiler, AgentKind, type AgentResources } from '../../agents/agent-kind';
import { type Behaviour, type Scope, unexpectedInput } from '../../agents/behaviour';
import { type Computed, scriptSource } from '../../agents/definition';
import { type CommonVariables, namesWith, runScript } from '../../agents/variables';
import { TurnError } from '../../common/errors';
import type { Json } from '../../common/json';
import type { Place } from '../../config/problems';
import { byForm, check, flag, name, seconds, section } from '../../config/schema';
import { ASIDE } from '../../domain/aside';
import type { Conversation, IdleNeeds } from '../../domain/conversation';
import { type Input, RESUME, USER_INPUT } from '../../domain/input';
import type { Outcome } from '../../domain/outcome';
import { OutsideCallers } from '../../domain/outside-caller';
import { Part } from '../../domain/part';
import type { Script } from '../../templates/script';
import { given } from '../../templates/unknown-variables';
import { Briefs } from './briefs';
import { notesOfRelease, type Ticket, unclaimed, type Waiting } from './ticket';

export interface HumanDefinition {
  /** Said as the conversation arrives at the desk. */
  greeting?: Computed<string, CommonVariables>;
  /** If nobody claims it for so long, the caller gets it back. */
  timeout_seconds?: number;
  /** A claim lapses when its operator leaves the user unanswered for so long. */
  claim_seconds?: number;
  /** Whether the default model sums the conversation up for the operator. */
  brief?: boolean;
  /** The agents whose conversations this desk's operators may watch and take; `true` for all. */
  takes_over?: boolean | string[];
}

const humanSchema = section({
  greeting: scriptSource.optional(),
  timeout_seconds: seconds.optional(),
  claim_seconds: seconds.optional(),
  brief: flag.optional(),
  takes_over: byForm((value) => (Array.isArray(value) ? z.array(name) : flag)).optional(),
});

/** The turn in which an operator has taken the conversation over, so that the user is not asked to wait for one. */
export const TAKEOVER_TURN = new Part<number>('takeoverTurn');

const after = (start: number | undefined, seconds: number | undefined) =>
  start && seconds ? Math.ceil(start + seconds * 1000) : Infinity;

/** A person as an agent. It only waits: what the operator does comes through the `Desk`. */
export class Human implements Behaviour<Waiting> {
  constructor(
    private readonly greeting: Script<string> | undefined,
    readonly settings: Omit<HumanDefinition, 'greeting'>,
    private readonly outsideCallers: OutsideCallers,
    private readonly briefs: Briefs,
  ) {}

  nextActions(state: Waiting | null, parked: boolean): string[] {
    if (!parked) return [USER_INPUT];
    return state?.hasMoved ? [] : [RESUME];
  }

  whileIdle(state: Waiting, conversation: Conversation): IdleNeeds {
    const { since, from, reason, claim, briefDue } = state;
    const ticket: Ticket = { since, from, reason, claim };
    const wakeAt = Math.min(this.deadlineOf(state, conversation), briefDue?.at ?? Infinity);
    return { inLine: ticket, wakeAt: wakeAt === Infinity ? undefined : wakeAt };
  }

  catchUp({ state, conversation }: Scope<Waiting> & { state: Waiting }): Promise<Json | undefined> {
    const now = Date.now();
    if (this.deadlineOf(state, conversation) <= now) return Promise.resolve('expired');
    if (state.briefDue && state.briefDue.at <= now) this.briefs.begin(conversation);
    return Promise.resolve(undefined);
  }

  async receive(input: Input, scope: Scope<Waiting>): Promise<Outcome<Waiting>> {
    const now = scope.conversation.updatedAt;
    const arrival = (from: string | null, reason: string | null): Waiting => ({
      since: now,
      unclaimedAt: now,
      from,
      reason,
      claim: null,
      briefDue: this.settings.brief && from !== null ? { at: now, tries: 0 } : undefined,
    });
    const state = scope.state ?? arrival(null, null);
    const { claim } = state;
    switch (input.type) {
      case 'start':
        if (ASIDE.of(scope.conversation))
          throw new TurnError(
            'transfer_refused',
            "No person can be brought in for another agent's question.",
          );
        if (this.greeting && TAKEOVER_TURN.of(scope.conversation) !== scope.conversation.turn)
          scope.say(await runScript(this.greeting, scope, {}));
        return { then: 'reply', state: arrival(input.from, input.reason) };
      case 'return':
        return { then: 'reply', state: arrival(input.from, input.text) };
      case 'event':
        return {
          then: 'reply',
          state: { ...state, claim: claim && { ...claim, owedSince: claim.owedSince ?? now } },
        };
      case 'news': {
        if (claim) {
          scope.emit({ type: 'release' }, notesOfRelease(claim));
          return { then: 'reply', state: unclaimed(state, now) };
        }
        const result = `Nobody at the desk took the conversation within ${this.settings.timeout_seconds ?? 0} s (timeout).`;
        return { then: 'end', state: unclaimed(state, now), result };
      }
      case 'failure':
        return {
          then: 'reply',
          state: input.from ? arrival(input.from, input.failure.message) : { ...state, hasMoved: undefined },
          error: input.failure,
        };
      default:
        throw unexpectedInput(input);
    }
  }

  work(): never {
    throw new Error('A human agent never asks for a step of work');
  }

  /** When its claim lapses or, without one, when its caller gets it back. */
  private deadlineOf({ claim, unclaimedAt }: Waiting, conversation: Conversation): number {
    if (claim) return after(claim.owedSince, this.settings.claim_seconds);
    return this.outsideCallers.nearest(conversation)
      ? after(unclaimedAt, this.settings.timeout_seconds)
      : Infinity;
  }
}

@AgentKind('human')
export class HumanCompiler implements AgentCompiler {
  constructor(
    private readonly outsideCallers: OutsideCallers,
    private readonly briefs: Briefs,
  ) {}

  compile(definition: unknown, place: Place, resources: AgentResources): Behaviour | undefined {
    const written = check(humanSchema, definition, place);
    if (!written) return undefined;
    const { greeting, ...settings } = written;
    if (Array.isArray(settings.takes_over))
      for (const [index, key] of settings.takes_over.entries())
        resources.mention(key, place.at('takes_over', index));
    const script =
      greeting === undefined
        ? undefined
        : given(namesWith(), resources.scripts.text(greeting, place.at('greeting')));
    return new Human(script, settings, this.outsideCallers, this.briefs);
  }
}
