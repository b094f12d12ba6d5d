import { ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';
import { Transform } from 'class-transformer';
import { IsBoolean, IsEmail, IsIn, IsInt, Matches, Max, Min } from 'class-validator';
import type { JsonObject } from '../../common/json';
import { User } from '../../common/user.dto';
import { Field, NestedField, ObjectField, TextField } from '../../common/validation';
import { WHEN_BUSY, type WhenBusy } from '../../conversations/enqueue';
import { type ConversationView, type Status, STATUSES } from '../../domain/conversation';
import { EVENT_TYPES, LARGEST_SEQ } from '../../domain/event';
import { EventAuthor } from './event-author.dto';

export class StartConversation {
  @TextField({ description: 'The key of the first agent.', example: 'front' })
  agent!: string;

  @NestedField(User, { description: 'Who the user is.', optional: true })
  user_info?: User | null;

  @TextField({ description: 'Text that the first session is seeded with.', optional: true, example: '' })
  seed_data?: string | null;

  @ObjectField({
    description: 'Values that all agents of the conversation share.',
    example: { plan: 'pro' },
    optional: true,
  })
  context?: JsonObject | null;
}

export class SendMessage {
  @TextField({ description: "The user's words.", example: 'I have a question about my bill' })
  text!: string;

  @TextField({
    description: 'One of `next_actions`; `user_input` unless set.',
    example: 'user_input',
    optional: true,
  })
  event?: string | null;

  @Field(
    {
      description:
        'With `queue`, a message during a turn or an approval gets 202 and is input to the next turn.',
      enum: WHEN_BUSY,
      example: 'refuse',
      optional: true,
    },
    IsIn(WHEN_BUSY),
  )
  when_busy?: WhenBusy | null;
}

export class ForceTransfer {
  @TextField({ description: 'The key of the agent that takes over.', example: 'billing' })
  to!: string;

  @TextField({ description: 'Why. A flow gets it as `seed_data`.', example: 'Charged twice', optional: true })
  reason?: string | null;

  @Field(
    {
      description: 'Cancels the running turn or the pending approval first.',
      type: Boolean,
      example: false,
      optional: true,
    },
    IsBoolean(),
  )
  interrupt?: boolean | null;
}

export class DecideApproval {
  @Field({ description: 'Whether the tool may run.', type: Boolean, example: true }, IsBoolean())
  approved!: boolean;

  @TextField({
    description: 'Logged, and told to the model if the call is rejected.',
    example: 'Checked',
    optional: true,
  })
  note?: string | null;
}

export const WholeNumber = (description: string, least: number) =>
  Field(
    { description, type: 'integer', optional: true },
    Transform(({ value }) =>
      typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : (value as unknown),
    ),
    IsInt(),
    Min(least),
    Max(LARGEST_SEQ),
  );

/** A place in a list that is ordered by time and id. */
export const Cursor = () =>
  TextField(
    { description: "The previous page's `next`.", optional: true },
    Matches(/^\d{1,15}_[0-9a-f-]{36}$/, { message: "after must be an earlier page's `next`" }),
  );

export class EventsQuery {
  @WholeNumber('Only events with a greater `seq`.', 0)
  after?: number;

  @WholeNumber('The most events of a page: 200 unless set, and never over 1000.', 1)
  limit?: number;
}

export class EraseQuery {
  @TextField(
    { description: "The user's address, in any case.", example: 'grace@example.com' },
    IsEmail(),
    Matches(/^\P{Cc}*$/u, { message: 'email must not contain control characters' }),
  )
  email!: string;
}

export class Conversation implements ConversationView {
  @ApiProperty({ format: 'uuid' })
  id!: string;

  @ApiProperty({ description: 'The key of the active agent.', example: 'front' })
  agent!: string;

  @ApiProperty({ format: 'uuid', description: 'The active session.' })
  session_id!: string;

  @ApiProperty({ enum: STATUSES })
  status!: Status;

  @ApiProperty({
    type: [String],
    example: ['user_input'],
    description: 'The events that a message may carry now.',
  })
  next_actions!: string[];

  @ApiProperty({ type: Object, additionalProperties: true, example: {} })
  context!: JsonObject;

  @ApiPropertyOptional({ type: [String], description: 'The texts that wait for the next turn, if any do.' })
  queued?: string[];
}

export class Event {
  @ApiProperty({ type: 'integer', description: 'Counts from 1 without gaps.', example: 1 })
  seq!: number;

  @ApiProperty({ enum: EVENT_TYPES })
  type!: string;

  @ApiProperty({
    description: 'The key of the agent; for a transfer, the one that hands over.',
    example: 'front',
  })
  agent!: string;

  @ApiProperty({ format: 'date-time' })
  at!: string;

  @ApiPropertyOptional({
    type: EventAuthor,
    description: 'Who approved, replied, claimed or forced a transfer.',
  })
  by?: EventAuthor;

  @ApiPropertyOptional({ enum: ['user', 'assistant'], description: 'Of a `message`.' })
  role?: string;

  @ApiPropertyOptional({ description: 'Of a `message`.', example: 'How can I help?' })
  text?: string;

  @ApiPropertyOptional({
    description: 'Of a `message` that was not finished: its turn failed, or was cancelled.',
  })
  cut_off?: boolean;

  @ApiPropertyOptional({ description: 'Of a `transfer`.' })
  from?: string;

  @ApiPropertyOptional({ description: 'Of a `transfer`.' })
  to?: string;

  @ApiPropertyOptional({ enum: ['start', 'return'], description: 'Of a `transfer`.' })
  kind?: string;

  @ApiPropertyOptional({ type: String, nullable: true, description: 'Of a `transfer`.' })
  reason?: string | null;

  @ApiPropertyOptional({ description: 'Of a `tool_call` and its `tool_result`.' })
  call_id?: string;

  @ApiPropertyOptional({
    description: 'The tool, in a `tool_call`, a `tool_result` or an `approval_requested`.',
  })
  name?: string;

  @ApiPropertyOptional({
    type: Object,
    additionalProperties: true,
    description: 'Of a `tool_call` or an `approval_requested`.',
  })
  arguments?: unknown;

  @ApiPropertyOptional({
    oneOf: [
      { type: 'string' },
      { type: 'object', additionalProperties: true },
      { type: 'array', items: {} },
      { type: 'number' },
      { type: 'boolean' },
    ],
    description: 'Of a `tool_result`: any JSON, or `{error}`.',
  })
  result?: unknown;

  @ApiPropertyOptional({ description: 'Of an `approval_requested` and its `approval_decided`.' })
  approval_id?: string;

  @ApiPropertyOptional({
    enum: ['operator'],
    description: "Of an `approval_requested` that is not the user's to decide.",
  })
  decider?: string;

  @ApiPropertyOptional({ description: 'Of an `approval_decided`.' })
  approved?: boolean;

  @ApiPropertyOptional({ type: String, nullable: true, description: 'Of an `approval_decided`.' })
  note?: string | null;

  @ApiPropertyOptional({
    enum: ['input', 'output'],
    description: 'Of a `guardrail`, whose `name` says which has blocked.',
  })
  on?: string;

  @ApiPropertyOptional({ description: 'Of a `guardrail` that threw, or took too long.' })
  failed?: boolean;

  @ApiPropertyOptional({
    description: 'Of an `error`, or of the `note` that `on_failure` leaves in its place.',
  })
  code?: string;

  @ApiPropertyOptional({
    description: 'Of an `error`, or of the `note` that `on_failure` leaves in its place.',
  })
  message?: string;
}

export class TurnUsage {
  @ApiProperty({ type: 'integer', example: 412 })
  input!: number;

  @ApiProperty({ type: 'integer', example: 35 })
  output!: number;
}

export class Turn extends Conversation {
  @ApiPropertyOptional({
    type: TurnUsage,
    description: 'The tokens of its models. The role `user` is not told.',
  })
  usage?: TurnUsage;
  @ApiProperty({ type: [Event], description: 'The events of this turn. A failed turn ends with an `error`.' })
  events!: Event[];
}

export class EventPage {
  @ApiProperty({ type: [Event] })
  events!: Event[];

  @ApiProperty({
    type: 'integer',
    nullable: true,
    description: 'The `after` of the next page; null on the last.',
  })
  next!: number | null;
}
