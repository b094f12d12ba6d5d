import { RESUME, type TransferRequest, type TransferToSession } from '../agents/agent';
import type { Catalogue } from '../agents/catalogue';
import { runScript } from '../agents/variables';
import { type Failure, TurnError } from '../common/errors';
import { derivedUuid } from '../common/ids';
import type { JsonObject } from '../common/json';
import { quoted } from '../common/nearest';
import type { Limits } from '../config/settings';
import type { ReachedSession } from '../invokers/invoker';
import type { ConversationRecord, Input, Reply, Run, SessionRecord, TransferToAgent } from '../store/records';
import { absorb } from './absorb';
import type { Draft } from './draft';
import { agentGone, stepLimit, transferLimit } from './failures';
import { type Step, StepScope } from './step-scope';
import { canResume, transfer } from './transfer';

/** The id under which a conversation knows a session that lives elsewhere. */
export function linkedSessionId(conversation: string, foreignId: string): string {
  return derivedUuid(conversation, foreignId);
}

/** What the run does next, if anything, on the session that it is on by then. */
export type Move =
  /** If the session cannot take this input, the transfer is undone. */
  { open: Input } | { deliver: Input } | { rest: Reply } | { step: Step } | undefined;

/** Works out which session a transfer leads to, makes it with `transfer()`, and moves the run along. */
export class Mover {
  constructor(
    private readonly draft: Draft,
    private readonly run: Run,
    private readonly catalogue: Catalogue,
    private readonly limits: Limits,
  ) {}

  move(request: TransferRequest): Promise<Move> {
    return 'to' in request ? this.toAgent(request) : this.toSession(request);
  }

  /**
   * For a session that is done. False if nobody waits. It is exempt from the hop limit,
   * which must not strand a caller: each return undoes a counted start.
   */
  async toCaller(
    from: SessionRecord,
    result: string,
    error?: Failure,
    notes?: JsonObject,
  ): Promise<Move | false> {
    const { draft } = this;
    if (from.id !== draft.conversation.session) return false;
    const reason = error ? `"${from.agent}" failed (${error.code})` : result;
    for (const { session: id } of draft.conversation.callers.toReversed()) {
      const caller = await draft.session(id);
      if (!draft.runOn(id) && !canResume(caller, this.catalogue)) continue;
      const input: Input = error
        ? { type: 'failure', failure: error, final: false, from: from.agent }
        : { type: 'return', event: RESUME, text: result, from: from.agent };
      return this.returnTo(caller, reason, input, notes);
    }
    const { handover, agent } = draft.conversation;
    if (!handover?.from) return false;
    draft.conversation.handover = { ...handover, result: { text: result, error } };
    draft.log(
      from,
      { type: 'transfer', from: agent, to: handover.from, kind: 'return', reason },
      { ...notes, home: true },
    );
    return { rest: { text: '' } };
  }

  private async returnTo(
    to: SessionRecord,
    reason: string | null,
    input: Input,
    notes?: JsonObject,
  ): Promise<Move> {
    await transfer(this.draft, this.catalogue, { to, kind: 'return', reason, notes });
    const working = this.draft.runOn(to.id);
    if (working) {
      working.inbox = input;
      this.draft.endRun(this.run.id);
      return undefined;
    }
    this.moveRunTo(to);
    return { deliver: input };
  }

  private moveRunTo(session: SessionRecord): void {
    this.run.session = session.id;
    this.run.hops++;
  }

  private assertMayTransfer(): void {
    if (this.run.hops >= this.limits.transfers_per_turn) throw transferLimit(this.limits);
    if (this.run.session !== this.draft.conversation.session) {
      throw new TurnError(
        'transfer_failed',
        'The session cannot transfer, since it has already handed over.',
      );
    }
  }

  private async toAgent(request: TransferToAgent): Promise<Move> {
    const { to, reason, seed, notes, unconditional, back, opened } = request;
    const { draft, catalogue } = this;
    this.assertMayTransfer();
    const from = await draft.session();
    const { condition, history } = catalogue.of(from)?.handoffs?.find((handoff) => handoff.to === to) ?? {};
    if (
      condition &&
      !unconditional &&
      !(await runScript(condition, StepScope.within(draft, catalogue, from), {}))
    ) {
      throw new TurnError('transfer_refused', `The condition of the handoff to "${to}" does not hold.`);
    }
    const text = reason ?? seed ?? '';
    const waiting = draft.conversation.callers.findLast(({ agent }) => agent === to);
    if (waiting) {
      const input: Input = { type: 'return', event: RESUME, text, from: from.agent };
      return this.returnTo(await draft.session(waiting.session), reason, input, notes);
    }
    const waitsElsewhere =
      to === draft.conversation.handover?.from && (back === true || catalogue.find(to)?.kind === 'remote');
    if (waitsElsewhere) {
      draft.conversation.callers = [];
      return (await this.toCaller(from, text, undefined, notes)) || undefined;
    }
    const target = catalogue.available(to);
    if (target.behaviour.open && opened === undefined) {
      if (this.run.spentSteps++ >= this.limits.steps_per_turn) throw stepLimit(this.limits);
      this.run.opening = request;
      return undefined;
    }
    const { session_id: foreignId } = Object(opened) as { session_id?: string };
    const session = draft.createSession(
      target,
      from.user,
      foreignId && linkedSessionId(from.conversation, foreignId),
    );
    await transfer(draft, catalogue, { to: session, kind: 'start', reason, notes });
    this.moveRunTo(session);
    return { open: { type: 'start', seed, reason, history, opened, from: from.agent } };
  }

  private async toSession({ reached, block }: TransferToSession): Promise<Move> {
    const { draft, run } = this;
    const from = await draft.session(run.session);
    const local = await draft.findSession(reached.sessionId);
    if (local?.conversation === from.conversation) {
      // An event that the named session accepted was the return, and the block only confirms it.
      if (block) return { rest: { block } };
      if (from.id !== draft.conversation.session || run.inbox) return { rest: { text: '' } };
      this.assertMayTransfer();
      if (!draft.conversation.callers.some(({ session }) => session === local.id))
        throw notAllowed(local.agent);
      return this.returnTo(local, reached.reason, {
        type: 'return',
        event: RESUME,
        text: reached.reason ?? '',
        from: from.agent,
      });
    }

    this.assertMayTransfer();
    const other =
      local && reached.url === null ? await draft.store.conversation(local.conversation) : undefined;
    const isSide =
      other !== undefined &&
      (block ? other.parent === from.conversation : isOpenedFor(from, local, other, reached.key));
    if (!block && reached.url === null && !isSide) throw notAllowed(reached.key);
    const move = other && isSide ? await this.toSide(other, reached) : await this.toLinked(reached);
    if (block) draft.save({ ...(await draft.session(from.id)), reply: { block } });
    return move;
  }

  private async toSide(side: ConversationRecord, { reason }: ReachedSession): Promise<Move> {
    const session = await absorb(this.draft, this.catalogue, side, reason);
    this.moveRunTo(session);
    if (side.status !== 'ended') {
      this.draft.endRun(this.run.id);
      return undefined;
    }
    const result = session.reply && 'text' in session.reply ? session.reply.text : '';
    return { step: { outcome: { then: 'end', state: session.state, result } } };
  }

  private async toLinked({ sessionId, key, url, reason, response: opened }: ReachedSession): Promise<Move> {
    const { draft, catalogue } = this;
    const from = await draft.session();
    const id = linkedSessionId(from.conversation, sessionId);
    const known = await draft.findSession(id);
    if (known && (id === from.id || draft.runOn(id)))
      throw new TurnError('transfer_failed', `"${key}" is still working`);
    const filed = catalogue.at(url, key);
    const agent = filed ?? catalogue.linker?.(key, url);
    if (!agent) throw agentGone(key);
    const session =
      known ??
      draft.save({ ...draft.createSession(agent, from.user, id), link: filed ? undefined : { url } });
    await transfer(draft, catalogue, { to: session, kind: known ? 'return' : 'start', reason });
    this.moveRunTo(session);
    const common = { from: from.agent, opened };
    return {
      open: known
        ? { type: 'return', event: RESUME, text: reason ?? '', ...common }
        : { type: 'start', seed: null, reason, ...common },
    };
  }
}

export function notAllowed(key: string | undefined): TurnError {
  return new TurnError('transfer_refused', `The peer may not hand to ${quoted(key ?? '')}.`);
}

/** Whether a peer has just started this session through our session API. Any other is somebody else's. */
function isOpenedFor(
  peer: SessionRecord,
  session: SessionRecord | undefined,
  other: ConversationRecord,
  key: string,
): boolean {
  const isSameUser = !session?.user || session.user.email === peer.user?.email;
  return (
    session?.agent === key &&
    isSameUser &&
    other.turn === 1 &&
    other.followsBlocks === true &&
    other.createdAt >= peer.createdAt
  );
}
