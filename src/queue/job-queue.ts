import type { Conversation } from '../domain/conversation';

/** Says that a job wants a worker. The stored conversation is the truth, so a lost or doubled one does no harm. */
export interface QueuedJob {
  conversation: string;
  id: string;
  /** Nobody can have worked on it yet, so it needs no claim. */
  fresh?: boolean;
  /** The conversation as this process has just committed it, with the job. It does not travel to another. */
  committed?: Conversation;
  /** Set if it was committed as this replica's to run. */
  holder?: string;
}

/** As any replica can take it. From one that holds it, that needs a claim. */
export const forAnother = ({ conversation, id, fresh, holder }: QueuedJob): QueuedJob => ({
  conversation,
  id,
  fresh: fresh && !holder,
});

export type JobHandler = (job: QueuedJob) => Promise<void>;

export abstract class JobQueue {
  /** The name under which this replica holds the jobs that it begins, if others must be kept off them. */
  abstract readonly holder: string | undefined;
  /** Never fails: the sweep finds a job that the queue has lost. */
  abstract push(job: QueuedJob): void;
  /** The ids of the jobs that it has, but for those that other replicas have begun and hold. */
  abstract queued(): Promise<string[]>;
  /** The turns that run or wait, on all replicas. It may be a second old. */
  abstract readonly depth: number;
  /** Whether it takes jobs now, and hands them to its handler if it has one. It answers within 3 s. */
  abstract isWorking(): Promise<boolean>;
  /** Without a handler, this replica only pushes. If jobs may wait for others, none may wait for a free worker. */
  abstract start(handler?: JobHandler, jobsWaitForJobs?: boolean): Promise<void>;
  /** Waits for the jobs that run here, and takes no more. */
  abstract stop(): Promise<void>;
  close?(): Promise<void>;
}
