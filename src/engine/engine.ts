import { Inject, Injectable } from '@nestjs/common';
import { Catalogue } from '../agents/catalogue';
import { ByteBudget } from '../common/byte-budget';
import { BatonConfig } from '../config/baton-config';
import type { Limits } from '../config/settings';
import { OutsideCallers } from '../domain/outside-caller';
import { Telemetry } from '../observability/telemetry';
import { JobQueue } from '../queue/job-queue';
import { Replicas } from '../queue/replicas';
import { Notices } from '../store/notices';
import { Store, type TurnStore } from '../store/store';
import type { Subscribers } from './subscribers';

/** All that a turn works with. A scratch turn gets a copy with a store, notices and limits of its own. */
@Injectable()
export class Engine {
  readonly limits: Limits;
  /** For what running steps have read. */
  readonly memory: ByteBudget;
  /** Unset if there are none. */
  subscribers?: Subscribers;

  constructor(
    @Inject(Store) readonly store: TurnStore,
    /** A scratch turn has none, and so only the job that it begins with. */
    @Inject(JobQueue) readonly queue: Pick<JobQueue, 'push' | 'holder'> | undefined,
    readonly notices: Notices,
    readonly catalogue: Catalogue,
    readonly outsideCallers: OutsideCallers,
    readonly replicas: Replicas,
    readonly telemetry: Telemetry,
    config: BatonConfig,
  ) {
    this.limits = config.limits;
    this.memory = new ByteBudget(config.limits.bytes_in_flight);
  }
}
