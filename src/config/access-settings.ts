import { isIP } from 'node:net';
import { z } from 'zod';
import {
  byForm,
  count,
  httpUrl,
  name,
  numeric,
  orEmpty,
  orUnset,
  secret,
  section,
  someAgents,
} from './schema';

export const ROLES = ['user', 'operator', 'service'] as const;

/** Only signatures that a public key checks: with HS256, a token could be signed with that key. */
const ALGORITHMS = [
  'RS256',
  'RS384',
  'RS512',
  'PS256',
  'PS384',
  'PS512',
  'ES256',
  'ES384',
  'ES512',
  'EdDSA',
] as const;

const cidr = name.transform((written, context) => {
  const [, address = '', bits] = /^([^/]+)(?:\/(\d+))?$/.exec(written) ?? [];
  const longest = isIP(address) === 4 ? 32 : 128;
  const prefix = Number(bits ?? longest);
  if (!isIP(address) || prefix > longest)
    context.addIssue({ code: 'custom', message: 'must be an address or a CIDR range' });
  return { address, prefix };
});

const oidc = section({
  issuer: httpUrl,
  audience: byForm((value) => (Array.isArray(value) ? z.array(name).min(1) : name.transform((one) => [one]))),
  jwks_url: orUnset(httpUrl),
  algorithms: z
    .array(z.enum(ALGORITHMS))
    .min(1)
    .default([...ALGORITHMS]),
  role_claim: name.optional(),
  claims: orEmpty(
    section({
      email: name.optional(),
      firstname: name.optional(),
      lastname: name.optional(),
      display_name: name.optional(),
    }),
  ),
});

const guests = section({
  // Any visitor gets a signed token, against which secrets can be tried at leisure.
  secret: secret.refine(
    (text) => text.length >= 16 && new Set(text).size >= 8,
    'is too weak: it needs 16 characters, 8 of them different. Make one with `openssl rand -base64 32`',
  ),
  agents: someAgents,
  hours: numeric(z.number().positive().max(8760)).default(24),
  tokens_per_hour: count.default(60),
  posts_per_hour: count.default(600),
  body_bytes: count.default(64 * 1024),
  proxies: orEmpty(z.array(cidr), []),
  ipv6_prefix: numeric(z.number().int().min(16).max(128)).default(56),
});

const apiKey = section({
  name,
  key: secret,
  role: z.enum([...ROLES, 'peer'], 'must be user, operator, service or peer'),
  agents: someAgents,
  display_name: name.optional(),
});

const apiKeys = z
  .array(apiKey)
  .refine(
    (keys) => new Set(keys.map(({ key }) => key)).size === keys.length,
    'two entries have the same key',
  );

const rules = section({
  api_keys: orEmpty(apiKeys, []),
  oidc: oidc.optional(),
  guests: guests.optional(),
  session_api_from: orEmpty(z.array(cidr), []),
}).refine(
  ({ api_keys, oidc, guests, session_api_from }) =>
    api_keys.length + session_api_from.length > 0 || (oidc ?? guests),
  'needs api_keys, oidc, guests or session_api_from; or write auth: none',
);

/** An empty `auth:` is refused, not taken for none: its entries may have been commented out by mistake. */
export const authSettings = byForm((value) =>
  typeof value === 'string' ? z.literal('none', 'must be none, or a mapping') : orEmpty(rules),
).optional();

const origin = byForm((value) =>
  value === '*' ? z.literal('*') : httpUrl.transform((url) => new URL(url).origin),
);

export const corsSettings = orEmpty(section({ origins: orEmpty(z.array(origin), []) }));

export type AuthRules = z.output<typeof rules>;
export type GuestSettings = z.output<typeof guests>;
export type OidcSettings = z.output<typeof oidc>;
