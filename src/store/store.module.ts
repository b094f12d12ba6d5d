import { Logger, Module } from '@nestjs/common';
import { BatonConfig } from '../config/baton-config';
import { Database } from './database';
import { ModelCallRows } from './model-call-rows';
import { NewsRows } from './news-rows';
import { Notices } from './notices';
import { OutboxRows } from './outbox-rows';
import { Store } from './store';

/** Each driver is loaded only where it is used. */
function databaseFor({ usesPostgres, variables, limits }: BatonConfig, notices: Notices): Database {
  if (usesPostgres) {
    const { PostgresDatabase } = require('./postgres-database') as typeof import('./postgres-database');
    const { PostgresConnections } =
      require('./postgres-connections') as typeof import('./postgres-connections');
    const connections = new PostgresConnections(
      variables.BATON_DATABASE_URL,
      variables.BATON_DATABASE_SCHEMA,
    );
    return new PostgresDatabase(connections, notices, limits.shutdown_seconds * 1000);
  }
  if (variables.BATON_DATABASE_SCHEMA)
    new Logger('Store').warn(
      'BATON_DATABASE_SCHEMA has no effect, since BATON_DATABASE_URL is not a PostgreSQL',
    );
  const { SqliteDatabase } = require('./sqlite-database') as typeof import('./sqlite-database');
  return new SqliteDatabase(variables.BATON_DATABASE_URL);
}

@Module({
  providers: [
    { provide: Database, useFactory: databaseFor, inject: [BatonConfig, Notices] },
    Store,
    OutboxRows,
    ModelCallRows,
    NewsRows,
    Notices,
  ],
  exports: [Database, Store, OutboxRows, ModelCallRows, NewsRows, Notices],
})
export class StoreModule {}
