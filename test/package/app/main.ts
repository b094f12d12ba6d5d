import { Body, Controller, Get, Module, Post } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import {
  type AgentTool,
  BatonModule,
  type ChatModel,
  type GenieInvoker,
  Invoker,
  Model,
  Tool,
} from 'baton-agents';
import { BatonClient } from 'baton-agents/client';
import { ScriptedModel, toolCall } from 'baton-agents/testing';
import { IsInt } from 'class-validator';

const { PLATFORM, PORT = '' } = process.env;

@Invoker({ type: 'shout' })
class Shout implements GenieInvoker {
  invoke(content: string) {
    return content.toUpperCase();
  }
}

class Sum {
  @IsInt() a!: number;
  @IsInt() b!: number;
}

@Tool({ name: 'add', description: 'Adds.', arguments: Sum })
class Add implements AgentTool<Sum> {
  run({ a, b }: Sum) {
    return a + b;
  }
}

@Model('default')
class Scripted extends ScriptedModel implements ChatModel {
  constructor() {
    super(toolCall('add', { a: 1, b: 2 }), ({ messages }) => `It is ${messages.at(-1)?.content}`);
  }
}

@Controller()
class OwnController {
  @Post('own/echo')
  echo(@Body() body: object) {
    return body;
  }

  @Get('own/agents')
  async agents() {
    return (await new BatonClient({ url: `http://127.0.0.1:${PORT}` }).agents())
      .map(({ key }) => key)
      .reverse();
  }
}

@Controller('health')
class OwnHealth {
  @Get('ready')
  ready() {
    return 'ok';
  }
}

const onExpress = PLATFORM === 'express';

@Module({
  imports: [
    onExpress
      ? BatonModule.forRoot()
      : BatonModule.forRootAsync({
          useFactory: async () => ({ configDir: 'config' }),
          operationsRoutes: false,
        }),
  ],
  controllers: onExpress ? [OwnController] : [OwnController, OwnHealth],
  providers: [Shout, Add, Scripted],
})
class AppModule {}

void NestFactory.create(AppModule, onExpress ? new ExpressAdapter() : new FastifyAdapter()).then((app) =>
  app.listen(PORT, '127.0.0.1'),
);
