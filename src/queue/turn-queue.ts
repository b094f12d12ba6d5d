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
  abstract start(worker: Worker): Promise<void>;
  /** Takes no more jobs, and waits for those that run. */
  abstract stop(): Promise<void>;
}
