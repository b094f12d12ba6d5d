import { Module } from '@nestjs/common';
import { TerminusModule } from '@nestjs/terminus';
import { StoreModule } from '../../store/store.module';
import { HealthController } from './health.controller';
import { MetricsController } from './metrics.controller';

@Module({ imports: [StoreModule, TerminusModule], controllers: [HealthController, MetricsController] })
export class OperationsModule {}
