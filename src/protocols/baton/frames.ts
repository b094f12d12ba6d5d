import { z } from 'zod';
import type { Json, JsonObject } from '../../common/json';

// What one Baton sends back to another. docs/remotes.md describes the routes.

const failure = z.object({ code: z.string().regex(/^\w{1,64}$/), message: z.string() });
/** Whether the words are for staff only. An older Baton does not say, and then they may be. */
const staff = z.boolean().optional();
const seq = z.number().int().nonnegative();

export const acceptance = z.object({ id: z.uuid(), after: seq });

/** The last frame of every answer: how the far conversation stands. */
const rest = z.object({
  type: z.literal('rest'),
  after: seq,
  next_actions: z.array(z.string()),
  /** Those of them that users can neither send nor see. */
  internal_events: z.array(z.string().max(400)).optional(),
  context: z.custom<JsonObject>((value) => typeof value === 'object' && value !== null),
  approval: z
    .object({
      approval_id: z.uuid(),
      call_id: z.string().max(64).optional(),
      name: z.string(),
      arguments: z.custom<Json>(),
    })
    .nullish(),
  result: z.object({ text: z.string(), error: failure.optional(), staff }).nullish(),
  /** It may speak without being asked, as a person at its desk does. */
  unprompted: z.boolean().optional(),
});

export const frame = z.discriminatedUnion('type', [
  z.object({ type: z.literal('delta'), text: z.string() }),
  z.object({
    type: z.literal('message'),
    text: z.string(),
    cut_off: z.literal(true).optional(),
    by_operator: z.boolean().optional(),
    display_name: z.string().max(400).optional(),
  }),
  z.object({
    type: z.literal('transfer'),
    to: z.string().max(400),
    kind: z.enum(['start', 'return']),
    reason: z.string().nullable(),
    staff,
  }),
  failure.extend({ type: z.literal('error') }),
  rest,
]);

export const news = z.object({ ids: z.array(z.string()) });

export const FRAME_TYPES: readonly unknown[] = frame.options.map(({ shape }) => shape.type.value);

export type Acceptance = z.output<typeof acceptance>;
export type Rest = z.output<typeof rest>;
export type Frame = z.output<typeof frame>;

export const INPUT_TYPES = ['start', 'message', 'decision', 'sync', 'leave'] as const;

/** One input for the far conversation. `sync` is none: it only asks what has happened. */
export interface FarInput {
  type: (typeof INPUT_TYPES)[number];
  event?: string | null;
  text?: string | null;
  approval_id?: string | null;
  approved?: boolean | null;
}
