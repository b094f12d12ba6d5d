import { ApiProperty } from '@nestjs/swagger';
import { IsArray, IsBoolean, IsIn, IsInt, IsString, Max, Min, ValidateBy } from 'class-validator';
import { IsAgentKey } from '../../agents/agent-key';
import { isUuid } from '../../common/ids';
import type { JsonObject } from '../../common/json';
import { User } from '../../common/user.dto';
import { Field, NestedField, ObjectField, TextField, Untouched } from '../../common/validation';
import { type Heard, MOST_LOOKED_AT } from '../../conversations/lookout';
import { LARGEST_SEQ } from '../../domain/event';
import { MESSAGES } from '../../http/api-docs';
import { type Acceptance, type FarInput, INPUT_TYPES } from './frames';

const LONGEST_WAIT_MS = 60_000;

const isSeq = (value: unknown) => Number.isInteger(value) && Number(value) >= 0;

function isHeard(value: unknown): boolean {
  const entries = Object.entries(value ?? {});
  return entries.length <= MOST_LOOKED_AT && entries.every(([id, seq]) => isUuid(id) && isSeq(seq));
}

export class OfferHandoff {
  @TextField({ description: 'The key of the agent that is to take over.', example: 'billing' })
  agent!: string;

  @TextField(
    { description: 'The agent that hands over, and waits.', example: 'front', optional: true },
    IsAgentKey(),
  )
  from?: string | null;

  @TextField({ description: 'Why.', example: 'Charged twice', optional: true })
  reason?: string | null;

  @TextField({ description: "The handoff's input.", example: 'Charged twice', optional: true })
  seed_data?: string | null;

  @NestedField(User, { description: 'Who the user is.', optional: true })
  user_info?: User | null;

  @Field(
    {
      description: 'The keys of `context` that travel back.',
      type: [String],
      example: ['plan'],
      optional: true,
    },
    IsArray(),
    IsString({ each: true }),
  )
  share_context?: string[] | null;

  @Field(
    {
      ...MESSAGES,
      description: 'The history.',
      example: [{ role: 'user', content: 'I was charged twice' }],
      optional: true,
    },
    Untouched(),
    IsArray(),
  )
  messages?: unknown[] | null;
}

export class AcceptedHandoff implements Acceptance {
  @ApiProperty({ format: 'uuid', description: 'The conversation on this service.' })
  id!: string;

  @ApiProperty({ type: 'integer', description: 'For the first turn.' })
  after!: number;
}

export class HandoffTurn implements FarInput {
  @Field(
    {
      description: '`start` comes first. `sync` only asks what has happened, and `leave` ends it.',
      enum: INPUT_TYPES,
      example: 'start',
    },
    IsIn(INPUT_TYPES),
  )
  type!: FarInput['type'];

  @Field(
    { description: 'From the last answer.', type: 'integer', example: 0 },
    IsInt(),
    Min(0),
    Max(LARGEST_SEQ),
  )
  after!: number;

  @TextField({ description: 'Of a `message`.', example: 'user_input', optional: true })
  event?: string | null;

  @TextField({ description: "A `message`'s text, or a `decision`'s note.", example: '', optional: true })
  text?: string | null;

  @TextField({ description: 'Of a `decision`.', example: '', optional: true })
  approval_id?: string | null;

  @Field({ description: 'Of a `decision`.', type: Boolean, example: false, optional: true }, IsBoolean())
  approved?: boolean | null;

  @ObjectField({
    description: 'The shared keys, as the sender has them now.',
    example: { plan: 'pro' },
    optional: true,
  })
  context?: JsonObject | null;
}

export class AskForNews {
  @ObjectField(
    {
      description: `For each of up to ${MOST_LOOKED_AT} conversations' ids, the \`after\` of its last answer.`,
      example: { '3f2b8c1e-5d4a-4b6f-9c7d-1a2b3c4d5e6f': 4 },
    },
    ValidateBy(
      { name: 'isHeard', validator: { validate: isHeard } },
      {
        message: `after must have up to ${MOST_LOOKED_AT} conversations' ids, each with a whole number of 0 or more`,
      },
    ),
  )
  after!: Heard;

  @Field(
    {
      description: 'How long to wait while none has news. Not at all, unless set.',
      type: 'integer',
      example: 15_000,
      optional: true,
    },
    IsInt(),
    Min(0),
    Max(LONGEST_WAIT_MS),
  )
  wait_ms?: number | null;
}

export class HandoffNews {
  @ApiProperty({
    type: [String],
    description: 'Those that have more to tell, or are not found. Ask each with `sync`.',
  })
  ids!: string[];
}
