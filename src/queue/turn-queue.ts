/** A nudge to drive a run. The stored conversation is the truth, so a lost or doubled one does no harm. */
export interface Job {
  conversation: string;
  run: string;
  /** Nobody can have worked on it yet, so it needs no claim. */
  fresh?: boolean;
}

export type Worker = (job: Job) => Promise<void>;

export abstract class TurnQueue {
  /** Never fails: the sweeper finds a run whose job was lost. */
  abstract push(job: Job): void;
  /** The ids of the runs that have a job. */
  abstract queued(): Promise<string[]>;
  /** The turns that run or wait, on all replicas. It may be a second old. */
  abstract readonly depth: number;
  /** Without a worker, this replica only pushes. */
  abstract start(worker?: Worker): Promise<void>;
  /** Waits for the jobs that run here, and takes no more. */
  abstract stop(): Promise<void>;
  close?(): Promise<void>;
}
