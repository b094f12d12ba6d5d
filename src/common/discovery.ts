import type { DiscoveryService } from '@nestjs/core';
import { StartupError } from './errors';

export interface Discovered<Instance, Metadata> {
  instance: Instance;
  metadata: Metadata;
  className: string;
}

/** The providers, in any module, whose class carries `key`; factory and value providers too. */
export function discover<Instance, Metadata>(
  discovery: DiscoveryService,
  key: symbol,
): Discovered<Instance, Metadata>[] {
  // A class that several modules provide counts once.
  const found = new Map<object, Discovered<Instance, Metadata>>();
  for (const wrapper of discovery.getProviders()) {
    const instance: unknown = wrapper.instance;
    const type = (instance as object | null | undefined)?.constructor;
    if (typeof type !== 'function' || found.has(type)) continue;
    const metadata = Reflect.getMetadata(key, type) as Metadata | undefined;
    if (metadata === undefined) continue;
    if (!wrapper.isDependencyTreeStatic() || wrapper.isTransient) {
      throw new StartupError(`${type.name} and its dependencies must have the default (singleton) scope`);
    }
    found.set(type, { instance: instance as Instance, metadata, className: type.name });
  }
  return [...found.values()];
}
