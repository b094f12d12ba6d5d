import { Injectable } from '@nestjs/common';
import { Counter, Gauge, Histogram, Registry } from 'prom-client';

const SECONDS = [0.005, 0.025, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 120];

/** On a registry of Baton's own, apart from that of an app around it. No label holds text of a user. */
@Injectable()
export class Metrics {
  readonly registry = new Registry();
  readonly turns = this.counter('baton_turns_total', 'Turns that have ended.', ['agent', 'outcome']);
  readonly transfers = this.counter('baton_transfers_total', 'Transfers.', ['from', 'to', 'outcome']);
  readonly tokens = this.counter('baton_model_tokens_total', 'Tokens, where the server reports them.', [
    'model',
    'direction',
  ]);
  readonly durations = {
    invoker: this.duration('invoker'),
    model: this.duration('model'),
    tool: this.duration('tool'),
  };

  constructor() {
    this.gauge('process_resident_memory_bytes', 'Resident memory.', () => process.memoryUsage.rss());
    const cpu = this.counter('process_cpu_seconds_total', 'User and system CPU time.', []);
    Object.assign(cpu, {
      collect() {
        const { user, system } = process.cpuUsage();
        cpu.reset();
        cpu.inc((user + system) / 1e6);
      },
    });
  }

  gauge(name: string, help: string, read: () => number): void {
    const gauge: Gauge = new Gauge({
      name,
      help,
      registers: [this.registry],
      collect: () => gauge.set(read()),
    });
  }

  private counter<Label extends string>(name: string, help: string, labelNames: Label[]): Counter<Label> {
    return new Counter({ name, help, labelNames, registers: [this.registry] });
  }

  private duration(kind: string): Histogram {
    const [name, help] = [`baton_${kind}_duration_seconds`, `How long a call of the ${kind} took.`];
    return new Histogram({
      name,
      help,
      labelNames: [kind, 'outcome'],
      buckets: SECONDS,
      registers: [this.registry],
    });
  }
}
