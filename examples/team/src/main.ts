import { Module } from '@nestjs/common';
import { BatonModule, serve } from 'baton-agents';
import { join } from 'node:path';
import { BookTable, Tables } from './book-table.tool';
import { RestaurantTeam } from './restaurant.team';

@Module({
  // This folder has no agent files: the whole team is in code.
  imports: [BatonModule.forRoot({ configDir: join(__dirname, '..') })],
  providers: [RestaurantTeam, BookTable, Tables],
})
class AppModule {}

void serve(AppModule);
