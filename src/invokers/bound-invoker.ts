import pLimit from 'p-limit';
import { untilAborted } from '../common/abort';
import { asTurnError, TurnError, withinBytes } from '../common/errors';
import { logThrown } from '../common/plugin-errors';
import type { GenieInvoker, Invocation, InvokerOptions } from './invoker';
import type { ResolvedSettings } from './invoker-settings';

/** An invoker together with one template group's settings. */
export class BoundInvoker {
  readonly type: string;
  private readonly pool?: pLimit.Limit;

  constructor(
    private readonly provider: GenieInvoker,
    private readonly options: InvokerOptions,
    readonly settings: ResolvedSettings,
    private readonly maxBytes: number,
  ) {
    this.type = options.type;
    if (settings.poolSize) this.pool = pLimit(settings.poolSize);
  }

  isRepeatable(content: string): boolean {
    const { repeatable, own } = this.settings;
    return repeatable ?? this.provider.isRepeatable?.(content, own) ?? this.options.repeatable ?? false;
  }

  /** Waits until fewer than `pool_size` of this group's calls are running. */
  inPool<Result>(call: () => Promise<Result>): Promise<Result> {
    return this.pool ? this.pool(call) : call();
  }

  async invoke(content: string, call: Omit<Invocation, 'settings'>): Promise<string> {
    call.signal.throwIfAborted();
    const subject = `The ${this.type} invoker`;
    let result: unknown;
    try {
      const work = this.provider.invoke(content, Object.assign(call, { settings: this.settings.own }));
      // An invoker that ignores its signal must not keep its place in the pool.
      result = this.pool ? await untilAborted(Promise.resolve(work), call.signal) : await work;
    } catch (error) {
      logThrown(subject, error, call);
      throw asTurnError(error, 'invoker_failed', `${subject} failed`);
    }
    if (typeof result !== 'string') {
      throw new TurnError('invoker_failed', `${subject} returned ${typeof result}, not a string`);
    }
    return withinBytes(result, this.maxBytes, subject);
  }
}
