import { ConfigurableModuleBuilder, Global, Module } from '@nestjs/common';
import { ApiModule } from './api/api.module';
import { OperationsModule } from './api/operations/operations.module';
import { AuthModule } from './auth/auth.module';
import { BatonConfig, type ConfigOptions } from './config/baton-config';
import { ConversationsModule } from './conversations/conversations.module';
import { FlowsModule } from './flows/flows.module';
import { Lifecycle } from './lifecycle';
import { ObservabilityModule } from './observability/telemetry';
import { RemotesModule } from './remotes/remotes.module';
import { RoutinesModule } from './routines/routines.module';
import { SessionsModule } from './transfer/sessions.module';
import { TransferModule } from './transfer/transfer.module';

export type BatonOptions = ConfigOptions;

interface Extras {
  /** False leaves out `/health` and `/metrics`, for an app that has its own. */
  operationsRoutes?: boolean;
}

const { ConfigurableModuleClass, MODULE_OPTIONS_TOKEN } = new ConfigurableModuleBuilder<BatonOptions>()
  .setClassMethodName('forRoot')
  .setExtras<Extras>({ operationsRoutes: true }, (definition, { operationsRoutes }) => ({
    ...definition,
    imports: [...(definition.imports ?? []), ...(operationsRoutes ? [OperationsModule] : [])],
  }))
  .build();

/** All of Baton: import it once, with `forRoot()` or `forRootAsync()`. */
@Global()
@Module({
  imports: [
    ObservabilityModule,
    AuthModule,
    ConversationsModule,
    SessionsModule,
    TransferModule,
    FlowsModule,
    RoutinesModule,
    RemotesModule,
    ApiModule,
  ],
  providers: [
    {
      provide: BatonConfig,
      useFactory: (options: BatonOptions) => BatonConfig.load(options),
      inject: [MODULE_OPTIONS_TOKEN],
    },
    Lifecycle,
  ],
  exports: [BatonConfig, RoutinesModule],
})
export class BatonModule extends ConfigurableModuleClass {
  static override forRoot(options: BatonOptions & Extras = {}) {
    return super.forRoot(options);
  }
}
