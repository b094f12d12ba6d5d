import { type BatonClient, scenarioOf } from '../../src/client';
import { allPages } from '../../src/client/client';
import type { Inspection } from '../../src/client/debug-types';

/** It reads the log anew, since the page's stream may not have brought all of it yet. */
export async function saveScenario(client: BatonClient, id: string): Promise<void> {
  const events = await allPages(client, id, 'events');
  const { user_info } = await client.request<Inspection>('GET', `/v1/conversations/${id}/debug`);
  const yaml = scenarioOf({ ...(await client.get(id)), user_info }, events);
  const href = URL.createObjectURL(new Blob([yaml], { type: 'application/yaml' }));
  Object.assign(document.createElement('a'), { href, download: `scenario-${id.slice(0, 8)}.yaml` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
