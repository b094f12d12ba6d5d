import { handoffTo } from '../agents/agent';
import type { WorkScope } from '../agents/behaviour';
import { jsonSize } from '../common/json-size';
import { conversationNotFound, leftToAnother } from '../domain/failures';
import type { Job } from '../domain/job';
import type { Outcome, Step } from '../domain/outcome';
import { starterOf } from '../domain/principal';
import type { TransferToAgent } from '../domain/transfer-request';
import type { TokenMeter } from '../domain/usage';
import { CallJournal } from './call-journal';
import type { Draft } from './draft';
import type { Engine } from './engine';
import type { HeldJob } from './held-job';
import { rulesFor } from './screen';
import { StepMemory } from './step-memory';
import { StepScope } from './step-scope';

/** One step's outside I/O: the agent's `work`, or asking a transfer's target to accept. */
export async function doWork(engine: Engine, held: HeldJob, job: Job, tokens: TokenMeter): Promise<Step> {
  held.signal.throwIfAborted();
  const memory = new StepMemory(engine.memory, held.conversation, held.signal);
  try {
    const scope = await workScope(engine, held, job, tokens, memory);
    const { opening } = job;
    const work = opening ? open(engine, opening, scope) : scope.agent.behaviour.work(scope);
    return scope.finish(await work);
  } finally {
    memory.close();
  }
}

async function open({ catalogue }: Engine, request: TransferToAgent, scope: WorkScope): Promise<Outcome> {
  const { to, seed, reason } = request;
  const opening = { from: scope.agent.key, seed, reason, history: handoffTo(to, scope.agent)?.history };
  const opened = await catalogue.available(to).behaviour.open?.(opening, scope);
  return { then: 'transfer', state: scope.state, transfer: { ...request, opened, unconditional: true } };
}

async function workScope(
  engine: Engine,
  held: HeldJob,
  job: Job,
  tokens: TokenMeter,
  memory: StepMemory,
): Promise<StepScope & WorkScope> {
  const { store, catalogue, notices, telemetry } = engine;
  const { conversation, signal, traceparent } = held;
  const session = await memory.load('session', () => store.session(job.session, conversation), jsonSize);
  if (!session) throw conversationNotFound();
  const agent = catalogue.actingFor(session);

  const earlier = job.journaled ? await store.journal(conversation.id, job.id) : [];
  async function commit(change: (draft: Draft, job: Job) => unknown): Promise<void> {
    if (!(await held.commit(job, change))) throw leftToAnother();
  }
  const journal = new CallJournal(job, earlier, commit);
  const isHeldBack = catalogue.contents.guardrails && rulesFor(catalogue, agent, 'output').length > 0;
  let offset = 0;
  return Object.assign(new StepScope(store, agent, conversation, session), {
    signal,
    traceparent,
    caller: job.caller ?? starterOf(conversation),
    tokens,
    hops: job.hops,
    spentSteps: job.spentSteps,
    deadline: job.deadline,
    memory,
    async tail(count) {
      const read = () => store.tail(conversation.id, conversation.seq, count);
      return (await memory.load('tail', read, ({ bytes }) => bytes)).entries;
    },
    once: (call) => journal.once(call),
    saveState: (state) =>
      commit(async (draft) => draft.save({ ...(await draft.session(session.id)), state })),
    reportProgress: (progress) => journal.reportProgress(progress),
    observe: (kind, name, call, details) => telemetry.observe(kind, name, traceparent, call, details),
    stream(text, speaker = conversation.agent) {
      if (signal.aborted || isHeldBack) return;
      const delta = { type: 'delta', agent: speaker, text } as const;
      notices.stream(conversation.id, {
        kind: 'delta',
        delta,
        after: held.conversation.seq,
        first: offset === 0,
        offset,
      });
      offset += text.length;
    },
  } satisfies Partial<WorkScope & StepScope>);
}
