import { Module } from '@nestjs/common';
import { InProcessQueue } from './in-process-queue';
import { TurnQueue } from './turn-queue';

@Module({ providers: [{ provide: TurnQueue, useClass: InProcessQueue }], exports: [TurnQueue] })
export class QueueModule {}
