import {
  Body,
  Controller,
  Get,
  HttpException,
  Logger,
  Module,
  NotFoundException,
  Post,
  ValidationPipe,
  VersioningType,
} from '@nestjs/common';
import { IsString } from 'class-validator';
import { setTimeout as sleep } from 'node:timers/promises';
import { map, tap } from 'rxjs';
import { BatonModule } from '../../src';
import { ScriptedModel, startBaton } from '../../src/testing';
import { ADA, client, lines } from '../support/client';
import { nestApp, PLATFORMS } from '../support/nest-app';
import { defer, ROOT } from '../support/scratch';
import { service } from '../support/service';

class Note {
  @IsString() text: string;
}

@Controller()
class Own {
  @Get()
  home() {
    return { own: 'home' };
  }

  @Get('orders/7')
  order() {
    throw new NotFoundException('No such order');
  }

  @Post('notes')
  note(@Body() note: Note) {
    return note;
  }
}

describe.each(PLATFORMS)('on %s', (platform) => {
  it("keeps its paths, statuses and shapes under the app's versioning, interceptor, pipe and filter", async () => {
    const baton = await nestApp({
      platform,
      controllers: [Own],
      prepare: (app) =>
        app
          .enableVersioning({ type: VersioningType.URI, defaultVersion: '2' })
          .useGlobalInterceptors({
            intercept: (_context, next) => next.handle().pipe(map((data) => ({ data }))),
          })
          .useGlobalPipes(
            new ValidationPipe({
              whitelist: true,
              forbidNonWhitelisted: true,
              transform: true,
              validateCustomDecorators: true,
            }),
          )
          .useGlobalFilters({
            catch: (_error, host) => host.switchToHttp().getResponse().status(418).send('own'),
          }),
    });
    expect([await baton.ok('GET', '/v2'), (await baton.request('POST', '/v2/notes', {})).status]).toEqual([
      { data: { own: 'home' } },
      418,
    ]);

    const chat = await baton.talkTo('front', { user_info: ADA, context: { constructor: 'kept' } });
    expect([(await chat.say('a person')).agent, await chat.get()]).toEqual([
      'support',
      expect.objectContaining({ context: { constructor: 'kept' } }),
    ]);
    expect((await baton.ok('GET', '/v1/conversations?limit=1')).conversations).toHaveLength(1);
    expect(await baton.request('POST', `/v1/desk/${chat.id}/claim`)).toMatchObject({
      status: 200,
      body: { claimed: true },
    });
    expect((await baton.openSession('front', { unknown: 'ignored' })).first.next_actions).toEqual([
      'user_input',
    ]);
    expect(await baton.request('POST', '/v1/handoffs', { agent: 'billing' })).toMatchObject({
      status: 201,
      body: { after: 0 },
    });
    expect(await chat.post('messages', { txt: 'x' })).toMatchObject({
      status: 422,
      body: { code: 'invalid_request' },
    });
    expect((await baton.ok('GET', '/health/ready')).status).toBe('ok');
    const metrics = await baton.request('GET', '/metrics');
    expect([metrics.headers.get('content-type'), metrics.body]).toEqual([
      expect.stringContaining('version=0.0.4'),
      expect.stringMatching(/^# HELP/),
    ]);
    expect(await baton.request('DELETE', chat.path)).toMatchObject({ status: 204, body: '' });
  });

  it('gives a whole answer though an interceptor fails after it', async () => {
    const late = {
      intercept: (_context, next) =>
        next.handle().pipe(
          tap(() => {
            throw new Error('Too late for a header');
          }),
        ),
    };
    const baton = await nestApp({ platform, prepare: (app) => app.useGlobalInterceptors(late) });
    expect(await (await baton.talkTo('front')).transcript()).toEqual([
      'front: Welcome to ACME. How can I help?',
    ]);
  });

  it("keeps the status with which the app's guard refuses", async () => {
    const guard = {
      canActivate(context) {
        throw new HttpException('Not today', Number(context.switchToHttp().getRequest().headers['x-status']));
      },
    };
    const baton = await nestApp({ platform, prepare: (app) => app.useGlobalGuards(guard) });
    for (const [status, code] of [
      [401, 'unauthenticated'],
      [402, 'bad_request'],
      [403, 'forbidden'],
      [404, 'not_found'],
      [429, 'rate_limited'],
      [503, 'internal_error'],
    ]) {
      expect(await baton.request('GET', '/v1/agents', undefined, { 'x-status': status })).toMatchObject({
        status,
        body: { status, code, detail: 'Not today' },
      });
    }
  });

  it.each([
    ['/baton', '/baton', undefined, ''],
    ['admin/chat/', '/admin/chat/', 'api', '/api'],
    ['/baton', '/baton?x=1/', ['api', { exclude: ['v1/{*rest}'] }], ''],
    ['/', '/', undefined, ''],
  ])('serves the console for %j at %j, with the prefix %j', async (path, asked, prefix, api) => {
    const baton = await nestApp({
      platform,
      options: { console: path },
      prepare: (app) => prefix && app.setGlobalPrefix(...[prefix].flat()),
    });
    const { body: html, headers } = await baton.request('GET', asked);
    const script = new URL(/script type="module" src="(.*?)"/.exec(html)[1], baton.url + asked);
    const root = new URL(/"baton-api" content="(.*?)"/.exec(html)[1], script).pathname.replace(/\/$/, '');
    expect([root, (await baton.request('GET', `${root}/v1/agents`)).status]).toEqual([api, 200]);
    expect([
      (await fetch(script)).headers.get('content-type'),
      headers.get('content-security-policy'),
    ]).toEqual(['text/javascript; charset=utf-8', expect.stringContaining("default-src 'none'")]);
  });
});

it.each(['/a/:b', '/*', '/a/../b', 'https://example.com', true])(
  'refuses %j as the path of the console',
  async (path) => {
    await expect(nestApp({ options: { console: path } })).rejects.toThrow('must be a path such as /baton');
  },
);

it("answers once, and whole, though a Fastify app's hook takes its time with each reply", async () => {
  const seen = [];
  const baton = await nestApp({
    platform: 'fastify',
    prepare: (app) =>
      app
        .getHttpAdapter()
        .getInstance()
        .addHook('onSend', async (request, _reply, payload) => {
          seen.push(request.id);
          await sleep(5);
          return payload;
        }),
  });
  const chat = await baton.talkTo('front');
  expect(lines(await chat.say('my bill'))[1]).toBe('front -> billing');
  expect((await chat.get()).agent).toBe('billing');
  expect(await chat.events()).toHaveLength(4);
  expect((await baton.request('GET', '/v1/conversations/none')).body.code).toBe('conversation_not_found');
  expect(seen).toEqual([...new Set(seen)]);
});

it('names a slip in how it is imported', async () => {
  for (const imports of [[BatonModule], [BatonModule.forRoot({ env: {} }), BatonModule.forRoot({ env: {} })]])
    await expect(nestApp({ imports })).rejects.toThrow('Import BatonModule once, with forRoot()');
  const warn = jest.spyOn(Logger.prototype, 'warn');
  defer(() => warn.mockRestore());
  await nestApp({ options: { identity: () => undefined } });
  expect(warn).toHaveBeenCalledWith(expect.stringContaining('did you mean "identify"'));
});

describe('where Baton makes the server', () => {
  @Controller('docs')
  class OwnDocs {
    @Get()
    read() {
      return 'own docs';
    }
  }

  @Module({ controllers: [Own, OwnDocs] })
  class OwnModule {}

  it('leaves the app its routes and its errors, and serves its pages elsewhere', async () => {
    const baton = await service({ imports: [OwnModule] });
    expect([await baton.ok('GET', '/'), await baton.ok('GET', '/docs')]).toEqual([
      { own: 'home' },
      'own docs',
    ]);
    expect(await baton.ok('GET', '/console')).toContain('content="../../baton-docs"');
    expect(await baton.ok('GET', '/baton-docs')).toContain('swagger-ui');
    expect(await baton.request('GET', '/orders/7')).toMatchObject({
      status: 404,
      body: { statusCode: 404, message: 'No such order' },
    });
  });

  it("uses the app's own BatonModule, on a scratch store", async () => {
    const agents = { own: { routine: { instructions: 'Help.' } } };
    @Module({
      imports: [
        BatonModule.forRoot({
          configDir: `${ROOT}/config`,
          databaseUrl: 'postgres://127.0.0.1:1/live',
          agents,
          console: '/chat',
        }),
      ],
    })
    class ChatModule {}
    @Module({ imports: [OwnModule, ChatModule] })
    class AppModule {}

    const { url, close } = await startBaton({
      imports: [AppModule],
      models: { default: new ScriptedModel('Hello') },
    });
    defer(close);
    const baton = client(url);
    expect(lines(await (await baton.talkTo('own')).say('hi'))).toEqual(['user: hi', 'own: Hello']);
    expect([(await baton.talkTo('front')).first.agent, await baton.ok('GET', '/chat/')]).toEqual([
      'front',
      expect.stringContaining('<title>Baton'),
    ]);
  });
});
