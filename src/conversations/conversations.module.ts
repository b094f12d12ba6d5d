import { Module } from '@nestjs/common';
import { EngineModule } from '../engine/engine.module';
import { StoreModule } from '../store/store.module';
import { CatchUp } from './catch-up';
import { ConversationReader } from './conversation-reader';
import { Deletion } from './deletion';
import { Delivery } from './delivery';
import { Erasure } from './erasure';
import { Follower } from './follower';
import { FrontDoor } from './front-door';
import { IdleRules } from './idle-rules';
import { Imports } from './imports';
import { Inspector } from './inspector';
import { Intake } from './intake';
import { Lookout } from './lookout';
import { NewsWatch } from './news-watch';
import { Questions } from './questions';
import { ReleaseCourier } from './release-courier';
import { Retention } from './retention';
import { ScratchTurns } from './scratch-turns';
import { ServiceState } from './service-state';
import { Replies } from './threads/replies';
import { Threads } from './threads/threads';
import { Waker } from './waker';

const EXPORTED = [
  FrontDoor,
  ConversationReader,
  Erasure,
  Follower,
  Imports,
  Inspector,
  Threads,
  Replies,
  ScratchTurns,
  Questions,
  Intake,
  Lookout,
  Waker,
  Retention,
  ServiceState,
];

@Module({
  imports: [EngineModule, StoreModule],
  providers: [...EXPORTED, CatchUp, Delivery, Deletion, NewsWatch, IdleRules, ReleaseCourier],
  exports: [...EXPORTED, EngineModule],
})
export class ConversationsModule {}
