import { BatonClient, scenarioOf } from '../client';
import { allPages } from '../client/client';

/** Prints a stored conversation as a scenario. */
export async function record(id: string, url: string): Promise<void> {
  const client = new BatonClient({ url, token: process.env.BATON_TOKEN, retries: 2 });
  process.stdout.write(scenarioOf(await client.get(id), await allPages(client, id, 'events')));
}
