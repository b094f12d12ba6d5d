import type { BoundInvoker } from './bound-invoker';

/** What a transfer invoker's settings, or a request to one, say of where it goes. */
export interface WrittenTarget {
  target_url?: string | null;
  target_model_key?: string | null;
  /** The spelling in Genie Flow's manual. */
  taget_model_key?: string | null;
}

export const targetKeyIn = (written: WrittenTarget) =>
  written.target_model_key ?? written.taget_model_key ?? undefined;

/** Where an invoker's settings send a request that names no target itself. `place` is where the key is written. */
export function configuredTargetOf({ settings: { own, sources } }: BoundInvoker) {
  const written: WrittenTarget & { token?: string } = own;
  const { place } = sources.get('target_model_key') ?? sources.get('taget_model_key') ?? {};
  return { url: written.target_url, key: targetKeyIn(written), token: written.token, place };
}
