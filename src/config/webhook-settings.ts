import { z } from 'zod';
import { unknownName } from '../common/nearest';
import { EVENT_TYPES } from '../domain/event';
import { httpUrl, orEmpty, section, someAgents, text } from './schema';

export const SECRET_PREFIX = 'whsec_';

export const eventTypes = z
  .array(z.enum(EVENT_TYPES, { error: ({ input }) => unknownName('type', String(input), EVENT_TYPES) }))
  .min(1, 'needs at least one type; leave it out for all')
  .optional();

export const isBase64 = (written: string) => z.base64().min(1).safeParse(written).success;

const secret = text.pipe(
  z
    .string()
    .trim()
    // Verifiers disagree on the bytes of anything else.
    .regex(/^[\x20-\x7e]+$/, 'must be one line of ASCII text')
    .refine(
      (written) => !written.startsWith(SECRET_PREFIX) || isBase64(written.slice(SECRET_PREFIX.length)),
      `must be base64 after ${SECRET_PREFIX}`,
    ),
);

const webhook = section({
  url: httpUrl,
  secret,
  types: eventTypes,
  agents: someAgents,
});

export const webhookSettings = orEmpty(z.array(webhook), []);

export type WebhookSettings = z.output<typeof webhook>;
