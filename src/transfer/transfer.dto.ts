import { IsArray, IsInt, IsNotEmpty, IsString, Matches } from 'class-validator';
import { AGENT_KEY } from '../agents/definition';
import { User } from '../common/user.dto';
import { Field, NestedField, TextField } from '../common/validation';
import { IsHttpUrl } from '../invokers/setting-rules';

export const IsAgentKey = () =>
  Matches(AGENT_KEY, { message: '$property must be 1 to 128 letters, digits, "_", "-" or "."' });

/** A session id becomes part of a URL's path. */
const IsSessionId = () => Matches(/^\w[\w.:-]{0,199}$/, { message: '$property must be a session id' });

class TransferTarget {
  @TextField(
    { description: 'The server of the target. Without it, this service.', optional: true },
    IsHttpUrl(),
  )
  target_url?: string | null;

  @TextField({ description: 'The key of the target agent.', optional: true }, IsAgentKey())
  target_model_key?: string | null;

  @TextField({ description: "The same, as Genie Flow's manual spells it.", optional: true }, IsAgentKey())
  taget_model_key?: string | null;

  @NestedField(User, { description: 'Who the user is.', optional: true })
  user_info?: User | null;
}

/** What a template gives `StartGenieSessionInvoker`. */
export class StartSessionRequest extends TransferTarget {
  @TextField({ description: 'Text that the new session is seeded with.', optional: true })
  seed_data?: string | null;
}

/** What a template gives `SendGenieEventInvoker`. */
export class SendGenieEventRequest extends TransferTarget {
  @TextField({ description: 'The session that gets the event.' }, IsSessionId())
  session_id!: string;

  @TextField({ description: "The event's name." }, IsNotEmpty())
  event!: string;

  @TextField({ description: "The event's input." })
  content!: string;
}

export class AIProgress {
  @Field({ description: 'The calls that the running step makes.', type: 'integer', example: 3 }, IsInt())
  total_number_of_subtasks!: number;

  @Field({ description: 'How many of them are done.', type: 'integer', example: 1 }, IsInt())
  number_of_subtasks_executed!: number;
}

/** Genie Flow's answer to a request about a session. */
export class AIResponse {
  @TextField({ description: 'The session.', example: '0b1f6c1e-52c8-4f7e-9d55-3f2f6f8f7a10' }, IsSessionId())
  session_id!: string;

  @Field(
    {
      description: 'The events that it takes next; `poll` while it works.',
      type: [String],
      example: ['user_input'],
    },
    IsArray(),
    IsString({ each: true }),
  )
  next_actions!: string[];

  @Field(
    { description: 'Why the last turn failed.', type: String, optional: true, nullable: true, example: null },
    IsString(),
  )
  error: string | null = null;

  @Field(
    {
      description: "The agent's words, or a `#TRANSFER#` block.",
      type: String,
      optional: true,
      nullable: true,
      example: 'Hello!',
    },
    IsString(),
  )
  response: string | null = null;

  @NestedField(AIProgress, { description: 'Set on a poll while work runs.', optional: true, nullable: true })
  progress: AIProgress | null = null;
}

export const POLL = 'poll';

export function isWorking({ next_actions }: Pick<AIResponse, 'next_actions'>): boolean {
  return next_actions.includes(POLL);
}
