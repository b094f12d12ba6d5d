import { Injectable } from '@nestjs/common';
import { unlessDeleted } from '../domain/failures';
import type { Principal } from '../domain/principal';
import { Store } from '../store/store';
import { FrontDoor } from './front-door';

/** Forgets a user. */
@Injectable()
export class Erasure {
  constructor(
    private readonly store: Store,
    private readonly door: FrontDoor,
  ) {}

  /** Deletes each conversation in which they have a session. If it stops half-way, a repeat finds the rest. */
  async erase(email: string, principal: Principal): Promise<void> {
    // A side conversation may have gone with its parent.
    for (const id of await this.store.conversationIdsOfUser(email))
      await this.door.delete(id, principal).catch(unlessDeleted);
  }
}
