import { ConfigurableModuleBuilder, Global, Module } from '@nestjs/common';
import { ApiModule } from './api/api.module';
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

const { ConfigurableModuleClass, MODULE_OPTIONS_TOKEN } = new ConfigurableModuleBuilder<BatonOptions>()
  .setClassMethodName('forRoot')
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
  static override forRoot(options: BatonOptions = {}) {
    return super.forRoot(options);
  }
}
