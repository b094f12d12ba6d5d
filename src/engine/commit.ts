import { Refusal } from '../common/errors';
import { type Conversation, isClosed, viewOf } from '../domain/conversation';
import { type LogEntry, TRANSCRIPT_GAP } from '../domain/event';
import { conversationNotFound } from '../domain/failures';
import { APPROVE, REJECT, USER_INPUT } from '../domain/input';
import { QUEUED } from '../domain/queued';
import type { Change } from '../store/change';
import { hasHeir } from './changed-agents';
import { reportCommit } from './commit-report';
import { Draft } from './draft';
import type { Engine } from './engine';
import { takeQueued } from './queued-turns';
import { releasesOf } from './releases';
import { SILENCE, timeSilence } from './silence';

const MOST_CONFLICTS = 50;

/**
 * The only way to change a conversation. No lock is taken: if another commit came first, `change`
 * runs again on the newer version, so it makes no outside call but through a `Screen`.
 * `target` is an id, or a version to try first; version 0 is a conversation to create.
 */
export async function commit<Result>(
  engine: Engine,
  target: string | Conversation,
  change: (draft: Draft) => Result | Promise<Result>,
): Promise<{ draft: Draft; result: Result }> {
  const { store, notices, subscribers, queue } = engine;
  const [id, known] = typeof target === 'string' ? [target] : [target.id, target];
  const verdicts: Draft['verdicts'] = engine.catalogue.contents.guardrails && new Map();
  for (let conflicts = 0; conflicts < MOST_CONFLICTS; conflicts++) {
    const base = known && (conflicts === 0 || known.version === 0) ? known : await store.conversation(id);
    if (!base) throw conversationNotFound();
    const draft = new Draft(store, base, verdicts);
    let result: Result;
    try {
      result = await change(draft);
    } catch (error) {
      // A refusal must rest on the latest version. Its sessions are read after it, and may be newer.
      if (base.version > 0 && (await store.conversation(id))?.version !== base.version) continue;
      throw error;
    }
    if (draft.discarded) return { draft, result };
    if (QUEUED.of(draft.conversation)) await takeQueued(engine, draft);
    const begun = draft.conversation.jobs.filter(({ id }) => !base.jobs.some((job) => job.id === id));
    for (const job of begun) job.holder = queue?.holder;
    const sealed = await seal(engine, draft);
    const owed = subscribers && (await subscribers.owedFor(draft));
    if (owed) sealed.parcels = sealed.parcels.concat(owed);
    if (await store.commit(sealed)) {
      if (owed?.length) subscribers?.deliver(owed);
      notices.publish(id, { kind: 'changed', conversation: draft.conversation, entries: draft.entries });
      reportCommit(engine, draft);
      for (const { id: job, holder } of begun)
        queue?.push({ conversation: id, id: job, fresh: true, holder, committed: draft.conversation });
      return { draft, result };
    }
  }
  throw new Refusal('busy', 'The conversation is being changed by too many requests at once.');
}

/** Works out what follows from the rest: the status, the outcome of a turn that is over, and what is owed. */
async function seal(engine: Engine, draft: Draft): Promise<Change> {
  const { conversation, sessions, entries, journal, clearedJournals, receipt, absorbed } = draft;
  let settledReceipts: Change['settledReceipts'];
  if (receipt) conversation.openReceipts = [...conversation.openReceipts, receipt.key];
  conversation.lacksAgent = undefined;
  if (conversation.jobs.length > 0) {
    conversation.status = 'working';
    conversation.nextActions = [];
    conversation.whileIdle = undefined;
  } else {
    Object.assign(conversation, await statusAtRest(engine, draft));
    settledReceipts = { keys: conversation.openReceipts, outcome: viewOf(conversation) };
    conversation.openReceipts = [];
  }
  if (conversation.jobs.length === 0 || SILENCE.of(conversation)) await timeSilence(engine, draft);
  const parcels = await releasesOf(engine, draft);
  return {
    conversation,
    previous: draft.base,
    sessions,
    entries,
    journal,
    clearedJournals,
    links: draft.links,
    receipt,
    absorbed,
    hasFailed: draft.rescued !== undefined || entries.some(isFailure),
    settledReceipts,
    parcels,
  };
}

/** A cancel is somebody's wish, and a gap ends no turn. */
const isFailure = ({ event }: LogEntry) =>
  (event.type === 'error' && event.code !== 'cancelled' && event.code !== TRANSCRIPT_GAP) ||
  (event.type === 'guardrail' && event.failed === true);

const ENDED = { status: 'ended', nextActions: [], whileIdle: undefined } satisfies Partial<Conversation>;

async function statusAtRest(
  engine: Engine,
  draft: Draft,
): Promise<Pick<Conversation, 'status' | 'nextActions' | 'whileIdle' | 'lacksAgent'>> {
  const { conversation } = draft;
  if (isClosed(conversation)) return ENDED;
  if (conversation.approval?.decider) {
    const isSame = conversation.approval.approval_id === draft.base.approval?.approval_id;
    const inLine = (isSame ? draft.base.whileIdle?.inLine : undefined) ?? { since: conversation.updatedAt };
    return { status: 'awaiting_approval', nextActions: [], whileIdle: { inLine } };
  }
  if (conversation.approval)
    return { status: 'awaiting_approval', nextActions: [APPROVE, REJECT], whileIdle: undefined };
  if (engine.outsideCallers.of(conversation)?.hasItBack) return ENDED;
  const active = await draft.session();
  const behaviour = engine.catalogue.of(active)?.behaviour;
  if (!behaviour) {
    if (!(await hasHeir(engine, draft))) return { ...ENDED, lacksAgent: true };
    // A turn has just tried to pass it on, or else the next wake will.
    return {
      status: 'idle',
      nextActions: [USER_INPUT],
      whileIdle: draft.endedJob ? undefined : { wakeAt: Date.now() },
    };
  }
  const nextActions = behaviour.nextActions(active.state, false);
  if (nextActions.length === 0) return ENDED;
  const whileIdle = active.state === null ? undefined : behaviour.whileIdle?.(active.state, conversation);
  return { status: 'idle', nextActions, whileIdle };
}
