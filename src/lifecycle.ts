import {
  type BeforeApplicationShutdown,
  Injectable,
  Logger,
  type OnApplicationBootstrap,
  type OnApplicationShutdown,
  Optional,
} from '@nestjs/common';
import { Catalogue } from './agents/catalogue';
import { Rehearsal } from './agents/rehearsal';
import { AccessWarnings } from './api/access-warnings';
import { Retention } from './conversations/retention';
import { ServiceState } from './conversations/service-state';
import { Waker } from './conversations/waker';
import { Worker } from './engine/worker';
import { EventStreams } from './http/event-streams';
import { JobQueue } from './queue/job-queue';
import { Outbox } from './queue/outbox';
import { Replicas } from './queue/replicas';
import { Database } from './store/database';

/** The order in which Baton starts and stops, in one place. */
@Injectable()
export class Lifecycle implements OnApplicationBootstrap, BeforeApplicationShutdown, OnApplicationShutdown {
  constructor(
    private readonly catalogue: Catalogue,
    private readonly database: Database,
    private readonly worker: Worker,
    private readonly queue: JobQueue,
    private readonly replicas: Replicas,
    private readonly outbox: Outbox,
    private readonly waker: Waker,
    private readonly retention: Retention,
    private readonly streams: EventStreams,
    private readonly state: ServiceState,
    private readonly warnings: AccessWarnings,
    @Optional() private readonly rehearsal?: Rehearsal,
  ) {}

  /** Not earlier, because a recovered turn may call any module's invoker. */
  async onApplicationBootstrap(): Promise<void> {
    await this.catalogue.load();
    for (const warning of this.catalogue.contents.warnings) new Logger('Config').warn(warning);
    for (const warning of this.warnings.all()) new Logger('Access').warn(warning);
    await this.database.open();
    await this.replicas.start(this.catalogue.kindsByKey());
    await this.worker.start();
    this.outbox.start();
    if (!this.rehearsal) this.waker.start();
    this.retention.start();
    this.state.hasStarted = true;
  }

  /** The server still listens here, since a running turn may need a peer to call back. */
  async beforeApplicationShutdown(): Promise<void> {
    if (this.state.hasStarted) new Logger('Baton').log('Stopping: running turns get to finish');
    await Promise.all([this.worker.stop(), this.waker.stop(), this.retention.stop()]);
    await Promise.all([this.outbox.stop(), this.replicas.stop()]);
    this.streams.closeAll();
    this.state.stop();
  }

  async onApplicationShutdown(): Promise<void> {
    await this.queue.close?.();
    await this.database.close();
  }
}
