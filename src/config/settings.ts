import { z } from 'zod';
import { authSettings, corsSettings } from './access-settings';
import { guardrailSettings } from './guardrail-settings';
import { modelSettings } from './model-settings';
import {
  count,
  flag,
  freeForm,
  httpUrl,
  numeric,
  orEmpty,
  orUnset,
  seconds,
  secret,
  section,
} from './schema';
import { mcpServer, templateToolFields } from './tool-settings';
import { webhookSettings } from './webhook-settings';

const MIB = 1024 * 1024;
export const DEFAULT_RESPONSE_BYTES = 8 * MIB;

const limits = section({
  body_bytes: count.default(MIB),
  json_depth: numeric(z.number().int().min(2).max(256)).default(64),
  response_bytes: count.default(DEFAULT_RESPONSE_BYTES),
  data_bytes: count.default(2 * MIB),
  history_bytes: count.default(6 * MIB),
  bytes_in_flight: orUnset(count),
  steps_per_turn: count.default(25),
  transfers_per_turn: count.default(8),
  turn_seconds: seconds.default(300),
  guardrail_seconds: seconds.default(10),
  map_items: count.default(1000),
  history_messages: count.default(400),
  tool_result_bytes: count.default(128 * 1024),
  tokens_per_turn: orUnset(count),
  tokens_per_conversation: orUnset(count),
  wait_seconds: seconds.default(30),
  request_seconds: seconds.default(60),
  slow_reader_seconds: seconds.default(30),
  shutdown_seconds: seconds.default(20),
  queued_messages: count.default(20),
  queued_bytes: count.default(64 * 1024),
  waiting_turns: count.default(10_000),
  open_streams: count.default(20_000),
  user_streams: orUnset(count),
  user_requests_per_minute: count.default(600),
});

const period = numeric(z.number().positive().max(100_000));

/** The sections of baton.yaml. */
export const fileSections = {
  invokers: orEmpty(z.record(z.string(), orEmpty(freeForm))),
  models: orEmpty(z.record(z.string(), modelSettings)),
  mcp: orEmpty(z.record(z.string(), mcpServer)),
  tools: orEmpty(z.record(z.string(), section(templateToolFields))),
  transfer: orEmpty(section({ allowed_origins: orEmpty(z.array(httpUrl), []) })),
  auth: authSettings,
  cors: corsSettings,
  a2a: orEmpty(section({ public_cards: flag.default(false) })),
  webhooks: webhookSettings,
  guardrails: guardrailSettings,
  limits: orEmpty(limits),
  debug: orEmpty(
    section({
      model_calls: orUnset(flag).transform(Boolean),
      calls_kept: numeric(z.number().int().min(1).max(100_000)).default(1000),
      call_bytes: numeric(
        z
          .number()
          .int()
          .min(4096)
          .max(8 * MIB),
      ).default(256 * 1024),
    }),
  ),
  retention: orEmpty(
    section({ conversation_days: period.optional(), idempotency_hours: period.default(24) }),
  ),
};

export const environmentVariables = {
  PORT: numeric(z.number().int().min(0).max(65535)).default(3000),
  BATON_HOST: z.string().default('127.0.0.1'),
  BATON_CONFIG_DIR: z.string().optional(),
  BATON_DATABASE_URL: z
    .string()
    .regex(/^(sqlite:|postgres(ql)?:\/\/)./, 'must be sqlite:<file> or postgres://…')
    .default('sqlite:./data/baton.db'),
  BATON_DATABASE_SCHEMA: z
    .string()
    .regex(
      /^[a-z_][a-z\d_]{0,54}$/,
      'must be up to 55 small letters, digits and "_", and not begin with a digit',
    )
    .optional(),
  BATON_PUBLIC_URL: httpUrl.optional(),
  BATON_ROLE: z.enum(['all', 'api', 'worker'], 'must be all, api or worker').default('all'),
  BATON_LOG_LEVEL: z.enum(['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent']).default('info'),
  GENIE_FLOW_BASE_URL: httpUrl.optional(),
  OPENAI_BASE_URL: httpUrl.optional(),
  OPENAI_API_KEY: secret.optional(),
  OPENAI_MODEL: z.string().default('gpt-6-luna'),
};

type FileSettings = z.output<z.ZodObject<typeof fileSections>>;
export type Variables = z.output<z.ZodObject<typeof environmentVariables>>;
export type Limits = FileSettings['limits'];
export type Settings = FileSettings & { variables: Variables };
