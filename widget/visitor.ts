import { AT_ONCE } from '../console/use-outbox';
import { BatonClient, type Conversation } from '../src/client';
import { hasStatus } from '../src/client/transport';
import { Memory } from './memory';
import type { Settings } from './settings';

export interface Visit {
  client: BatonClient;
  id: string;
}

interface Kept {
  /** A guest's token. */
  guest: string;
  /** Newest first. People who share a browser each have their own, and Baton gives nobody another's. */
  ids: string[];
  /** The last event that was read, by conversation. */
  read: Record<string, number>;
}

const MOST_KEPT = 5;
const RETRIES = 3;

/** Who sits at this browser, and which conversation is theirs. */
export class Visitor {
  /** What this tab alone comes back to. */
  readonly tab: Memory<{ isOpen: boolean; typed: string; typedIn: string }>;
  private readonly kept: Memory<Kept>;

  constructor(private readonly settings: Settings) {
    const key = `baton-widget ${settings.url} ${settings.agent}`;
    this.tab = new Memory('sessionStorage', key);
    this.kept = new Memory('localStorage', key);
  }

  /** Their conversation, if they have one. It asks nothing of Baton for one who has never opened the chat. */
  async resume(): Promise<Visit | undefined> {
    const { ids = [], guest } = this.kept.read();
    if (ids.length === 0) return undefined;
    // Never from the list of conversations, since all of a site's visitors may have the same token.
    const own = await this.signedIn();
    const client = own ?? this.clientWith(guest);
    for (const id of ids) {
      try {
        await client.get(id);
        return { client, id };
      } catch (error) {
        if (hasStatus(error, 401) && !own) break;
        if (!hasStatus(error, 404)) throw error;
      }
    }
    return undefined;
  }

  /** `instead` is the conversation that they leave. */
  async start(instead?: string): Promise<Visit> {
    const own = await this.signedIn();
    const { guest } = this.kept.read();
    if (own) return this.startWith(own, instead);
    try {
      if (guest) return await this.startWith(this.clientWith(guest), instead);
    } catch (error) {
      if (!hasStatus(error, 401)) throw error;
    }
    return this.startWith(this.clientWith(await this.newGuest()), instead);
  }

  readUpTo(id: string): number {
    return this.kept.read().read?.[id] ?? 0;
  }

  markRead(id: string, seq: number): void {
    const { ids = [] } = this.kept.read();
    const read = ids.map((one) => [one, Math.max(this.readUpTo(one), one === id ? seq : 0)] as const);
    this.kept.write({ read: Object.fromEntries(read) });
  }

  forget(): void {
    this.kept.write({ guest: undefined, ids: undefined, read: undefined });
    this.tab.write({ isOpen: undefined, typed: undefined, typedIn: undefined });
  }

  private async startWith(client: BatonClient, instead?: string): Promise<Visit> {
    const { agent } = this.settings;
    const { id } = await client.request<Conversation>('POST', '/v1/conversations', { agent }, AT_ONCE);
    const { ids = [] } = this.kept.read();
    this.kept.write({ ids: [id, ...ids.filter((other) => other !== instead)].slice(0, MOST_KEPT) });
    return { client, id };
  }

  /** Nothing if the site has no token for them. */
  private async signedIn(): Promise<BatonClient | undefined> {
    const { token } = this.settings;
    if (typeof token !== 'function') return token ? this.clientWith(token) : undefined;
    const unused = [await token()];
    return unused[0] ? this.clientWith(() => unused.pop() ?? token()) : undefined;
  }

  /** Nothing where Baton has no guests: then it needs no token, or knows the visitor by the app's cookie. */
  private async newGuest(): Promise<string | undefined> {
    const client = new BatonClient({ url: this.settings.url, retries: 0 });
    const guest = await client.request<{ token: string }>('POST', '/v1/guests').then(
      ({ token }) => token,
      (error: unknown) => {
        if (!hasStatus(error, 401, 403, 404)) throw error;
        return undefined;
      },
    );
    this.kept.write({ guest });
    return guest;
  }

  private clientWith(token: Settings['token']): BatonClient {
    return new BatonClient({ url: this.settings.url, token, retries: RETRIES });
  }
}
