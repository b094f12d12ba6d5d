import { Res } from '@nestjs/common';
import { PATH_METADATA, ROUTE_ARGS_METADATA } from '@nestjs/common/constants';
import { RouteParamtypes } from '@nestjs/common/enums/route-paramtypes.enum';

type Handler = (this: unknown, ...parameters: unknown[]) => unknown;

/** Fastify's reply and Express's response both have this. The first is also a promise of having been sent. */
interface Reply {
  send(body: unknown): unknown;
}

/** With the same name and metadata. The parameter `index` is the reply, which `handler` either takes or has sent for it. */
function replying(handler: Handler, index: number, takesReply: boolean): Handler {
  async function route(this: unknown, ...parameters: unknown[]): Promise<void> {
    const reply = parameters[index] as Reply;
    const result = await handler.apply(this, takesReply ? parameters : parameters.slice(0, index));
    if (!takesReply) reply.send(result);
    // Fastify would answer again if the route ended while an app's hook, such as for compression, still had the reply.
    await Promise.resolve(reply);
  }
  for (const key of Reflect.getOwnMetadataKeys(handler))
    Reflect.defineMetadata(key, Reflect.getOwnMetadata(key, handler), route);
  return Object.defineProperty(route, 'name', { value: handler.name });
}

/**
 * Makes every route of a controller answer by itself, as one with `@Res()` does. Otherwise a global interceptor of
 * the app around Baton could wrap or cache what the route returns. An interceptor of our own would serve too, but
 * Nest's machinery for one is dear.
 */
export function OwnReplies(): ClassDecorator {
  return (controller) => {
    const prototype = controller.prototype as Record<string, unknown>;
    for (const [name, descriptor] of Object.entries(Object.getOwnPropertyDescriptors(prototype))) {
      const handler: unknown = descriptor.value;
      if (
        name === 'constructor' ||
        typeof handler !== 'function' ||
        !Reflect.hasMetadata(PATH_METADATA, handler)
      )
        continue;
      const taken = Object.keys((Reflect.getMetadata(ROUTE_ARGS_METADATA, controller, name) ?? {}) as object);
      const own = taken.find((key) => key.startsWith(`${RouteParamtypes.RESPONSE}:`));
      const index = own ? Number(own.split(':')[1]) : taken.length;
      if (!own) Res()(prototype, name, index);
      prototype[name] = replying(handler as Handler, index, own !== undefined);
    }
  };
}
