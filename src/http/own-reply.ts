import { Res } from '@nestjs/common';
import { PATH_METADATA, ROUTE_ARGS_METADATA } from '@nestjs/common/constants';
import { RouteParamtypes } from '@nestjs/common/enums/route-paramtypes.enum';

type Handler = (this: unknown, ...parameters: unknown[]) => unknown;

/** Fastify's reply and Express's response both have this. */
interface Reply {
  send(body: unknown): unknown;
}

/** With the same name and metadata. It takes the reply as the parameter `index`, and sends what `handler` returns. */
function replying(handler: Handler, index: number): Handler {
  async function route(this: unknown, ...parameters: unknown[]): Promise<void> {
    const result = await handler.apply(this, parameters.slice(0, index));
    (parameters[index] as Reply).send(result);
  }
  for (const key of Reflect.getOwnMetadataKeys(handler))
    Reflect.defineMetadata(key, Reflect.getOwnMetadata(key, handler), route);
  return Object.defineProperty(route, 'name', { value: handler.name });
}

/**
 * Makes every route of a controller answer by itself, as one with `@Res()` does. Otherwise a global interceptor of
 * the app around Baton could wrap or cache what the route returns. An interceptor of our own would do the same, at
 * an eighth of a flow turn's cost.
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
      if (taken.some((key) => key.startsWith(`${RouteParamtypes.RESPONSE}:`))) continue;
      Res()(prototype, name, taken.length);
      prototype[name] = replying(handler as Handler, taken.length);
    }
  };
}
