import { Module } from '@nestjs/common';
import { DiscoveryModule } from '@nestjs/core';
import { ConversationsModule } from '../conversations/conversations.module';
import { ModelsModule } from '../models/models.module';
import { McpServers } from './mcp-servers';
import { RoutineCompiler } from './routine-compiler';
import { Runs } from './runs';

@Module({
  imports: [DiscoveryModule, ConversationsModule, ModelsModule],
  providers: [RoutineCompiler, McpServers, Runs],
  exports: [Runs],
})
export class RoutinesModule {}
