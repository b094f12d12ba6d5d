import { ApiProperty } from '@nestjs/swagger';
import { Transform } from 'class-transformer';
import { IsBoolean, IsNotEmpty } from 'class-validator';
import { IsAgentKey } from '../../agents/agent-key';
import type { JsonObject } from '../../common/json';
import { User } from '../../common/user.dto';
import { Field, TextField } from '../../common/validation';
import { type Status, STATUSES } from '../../domain/conversation';
import { Cursor, WholeNumber } from '../conversations/conversation.dto';

export class LiveQuery {
  @Cursor()
  after?: string;

  @WholeNumber('The most conversations of a page: 50 unless set, and never over 200.', 1)
  limit?: number;
}

export class DeskQuery extends LiveQuery {
  @TextField({ description: "Only this agent's queue.", optional: true }, IsAgentKey())
  agent?: string;

  @Field(
    { description: 'Only those that the asker has claimed.', type: Boolean, optional: true },
    Transform(({ value }) => (value === 'true' || value === 'false' ? value === 'true' : (value as unknown))),
    IsBoolean(),
  )
  mine?: boolean;
}

export class DeskNote {
  @TextField(
    { description: "For staff and for the agents' models.", example: 'Has asked twice before' },
    IsNotEmpty(),
  )
  text!: string;
}

export class DeskTakeover {
  @TextField({
    description: 'The desk that takes it, if more than one may.',
    example: 'support',
    optional: true,
  })
  to?: string | null;
}

export class DeskReply {
  @TextField(
    { description: "The operator's words.", example: 'Hello, this is the desk. How can I help?' },
    IsNotEmpty(),
  )
  text!: string;
}

export class DeskReturn {
  @TextField({ description: 'The result that the caller gets.', example: 'Refund agreed', optional: true })
  note?: string | null;
}

export class DeskOutcome {
  @ApiProperty({ format: 'uuid' })
  id!: string;

  @ApiProperty({ description: 'The key of the active agent.', example: 'support' })
  agent!: string;

  @ApiProperty({ enum: STATUSES })
  status!: Status;
}

export class LastMessage {
  @ApiProperty({ type: 'integer' })
  seq!: number;

  @ApiProperty({ enum: ['user', 'assistant'] })
  role!: string;

  @ApiProperty({ description: 'At most 200 characters of it.' })
  text!: string;

  @ApiProperty({ format: 'date-time' })
  at!: string;
}

class DeskApproval {
  @ApiProperty({ format: 'uuid' })
  approval_id!: string;

  @ApiProperty({ description: 'The tool.', example: 'refund' })
  name!: string;

  @ApiProperty({ type: Object, additionalProperties: true })
  arguments!: unknown;
}

export class DeskTicket extends DeskOutcome {
  @ApiProperty({ type: String, nullable: true, description: 'The agent that handed over.', example: 'front' })
  from!: string | null;

  @ApiProperty({ type: String, nullable: true, example: 'I want to talk to a person' })
  reason!: string | null;

  @ApiProperty({ type: User, nullable: true })
  user_info!: User | null;

  @ApiProperty({ format: 'date-time' })
  waiting_since!: string;

  @ApiProperty()
  claimed!: boolean;

  @ApiProperty({ type: String, nullable: true, description: 'Null too where there is no access control.' })
  claimed_by!: string | null;

  @ApiProperty({ type: String, nullable: true, description: "That operator's display name." })
  claimed_by_name!: string | null;

  @ApiProperty({ description: 'Whether the asker holds the claim.' })
  mine!: boolean;

  @ApiProperty({ type: LastMessage, nullable: true })
  last_message!: LastMessage | null;

  @ApiProperty({ type: 'integer', description: "Of the user's last message; 0 if there is none." })
  last_user_seq!: number;

  @ApiProperty({
    type: DeskApproval,
    nullable: true,
    description: "The call that waits for an operator's decision.",
  })
  approval!: DeskApproval | null;
}

export class DeskDetails extends DeskTicket {
  @ApiProperty({ type: Object, additionalProperties: true, example: {} })
  context!: JsonObject;

  @ApiProperty({ type: String, nullable: true, description: "A model's summary, once it is made." })
  brief!: string | null;

  @ApiProperty({
    type: String,
    nullable: true,
    description: 'The agent that waits for a hand-back.',
    example: 'front',
  })
  can_return!: string | null;

  @ApiProperty({ description: 'Whether the asker may take it from its agent now.' })
  can_take_over!: boolean;
}

export class DeskQueue {
  @ApiProperty({ example: 'support' })
  agent!: string;

  @ApiProperty({ example: 'Support desk' })
  name!: string;

  @ApiProperty({ type: 'integer', description: 'How many nobody has claimed.' })
  waiting!: number;

  @ApiProperty({ type: 'integer' })
  claimed!: number;

  @ApiProperty({
    type: String,
    format: 'date-time',
    nullable: true,
    description: 'Of those that nobody has claimed.',
  })
  oldest_waiting_since!: string | null;
}

class DeskAsker {
  @ApiProperty({ type: String, nullable: true, description: 'Null where there is no access control.' })
  id!: string | null;

  @ApiProperty({ type: String, nullable: true, description: 'The display name, which users see.' })
  name!: string | null;

  @ApiProperty({ enum: ['operator', 'service'] })
  role!: string;
}

export class DeskQueues {
  @ApiProperty({ type: DeskAsker, description: 'Who asks.' })
  me!: DeskAsker;

  @ApiProperty({ type: [DeskQueue] })
  queues!: DeskQueue[];

  @ApiProperty({ description: "Whether the asker may take over any agent's conversations." })
  can_take_over!: boolean;
}

export class DeskPage {
  @ApiProperty({ type: [DeskTicket], description: 'Those that have waited longest come first.' })
  conversations!: DeskTicket[];

  @ApiProperty({
    type: String,
    nullable: true,
    description: 'The `after` of the next page; null on the last.',
  })
  next!: string | null;
}
