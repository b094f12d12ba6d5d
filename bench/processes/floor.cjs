// The least that a durable turn can cost on this stack: one validated POST, and one commit.
require('reflect-metadata');
const { Body, Controller, Module, Post, ValidationPipe } = require('@nestjs/common');
const { NestFactory } = require('@nestjs/core');
const { FastifyAdapter } = require('@nestjs/platform-fastify');
const { IsString } = require('class-validator');
const Sqlite = require('libsql');

const database = new Sqlite(process.env.FILE);
database.exec('pragma journal_mode = wal; pragma synchronous = full; create table events (body text)');
const insert = database.prepare('insert into events values (?)');

class EventInput {}
for (const field of ['session_id', 'event', 'event_input']) IsString()(EventInput.prototype, field);

class FloorController {
  event(body) {
    insert.run([JSON.stringify(body)]);
    return { session_id: body.session_id, next_actions: ['user_input'], response: body.event_input };
  }
}
const { prototype } = FloorController;
Reflect.defineMetadata('design:paramtypes', [EventInput], prototype, 'event');
Body(new ValidationPipe())(prototype, 'event', 0);
Post('event')(prototype, 'event', Object.getOwnPropertyDescriptor(prototype, 'event'));
Controller()(FloorController);

class FloorModule {}
Module({ controllers: [FloorController] })(FloorModule);

NestFactory.create(FloorModule, new FastifyAdapter(), { logger: false }).then((app) =>
  app.listen(process.env.PORT, '127.0.0.1'),
);
