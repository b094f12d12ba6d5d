import { Module } from '@nestjs/common';
import { BatonConfig } from '../config/baton-config';
import { Database } from './database';
import { Notices } from './notices';
import { SqliteDatabase } from './sqlite-database';
import { Store } from './store';

@Module({
  providers: [
    {
      provide: Database,
      useFactory: (config: BatonConfig) => new SqliteDatabase(config.variables.BATON_DATABASE_URL),
      inject: [BatonConfig],
    },
    Store,
    Notices,
  ],
  exports: [Database, Store, Notices],
})
export class StoreModule {}
