import { Inject, Injectable, Optional } from '@nestjs/common';
import { ConfigService } from '@nestjs/config';
import { withTimeout } from '../common/abort';
import { TurnError } from '../common/errors';
import { isObject, type JsonObject, parseJson, toJson } from '../common/json';
import { originOf, OutgoingHttp } from '../common/outgoing-http';
import { plainUser, type User } from '../common/user.dto';
import { DEFAULT_RESPONSE_BYTES } from '../config/settings';
import type { Invocation } from '../invokers/invoker';
import { targetKeyIn, type WrittenTarget } from '../invokers/transfer-target';
import { baseUrlOf, type PeerCall, PeerServer } from '../kinds/remote/peer-server';
import { DEFAULT_TIMEOUT_SECONDS } from '../kinds/remote/remote-definition';
import type { AIResponse } from '../protocols/genie/ai-response.dto';
import { type GeniePeer, TransferHost } from '../protocols/genie/genie-peer';
import { HttpPeer } from '../protocols/genie/http-peer';
import { TRANSFER_OPTIONS, type TransferModuleOptions, type TransferSettings } from './transfer-options';

/** Outside Baton, a caller gives only what it has. */
export type TransferInvocation = Partial<Invocation<TransferSettings>>;
export const TRANSFER_ENVIRONMENT = { target_url: 'GENIE_FLOW_BASE_URL', token: 'GENIE_FLOW_TOKEN' };

/** What the two transfer invokers share: finding the target, and deciding whether it may be called. */
@Injectable()
export class TransferCalls {
  constructor(
    private readonly http: OutgoingHttp,
    private readonly environment: ConfigService,
    @Optional() @Inject(TRANSFER_OPTIONS) private readonly options?: TransferModuleOptions,
    @Optional() private readonly host?: TransferHost,
  ) {}

  /** Runs `ask` on the request's target, and gives the `AIResponse` as JSON. */
  async make(
    request: WrittenTarget,
    invocation: TransferInvocation,
    reason: string | null,
    ask: (peer: GeniePeer, key: string, call: PeerCall) => Promise<AIResponse>,
  ): Promise<string> {
    const { settings, signal, idempotencyKey, caller, turn } = invocation;
    const key = this.keyOf(request, invocation);
    const named = this.urlOf(request, invocation);
    // Outside a turn there is no conversation to stay in.
    const host = turn && this.host;
    const foreignUrl = () => (named && !host?.isOwn(named) ? named : undefined);
    let url = foreignUrl();
    const seconds = settings?.timeout_seconds ?? this.options?.timeout_seconds ?? DEFAULT_TIMEOUT_SECONDS;
    const timedOut = () => new TurnError('peer_timeout', `"${key}" was not ready within ${seconds} s`);
    const response = await withTimeout(seconds * 1000, timedOut, signal, async (signal) => {
      const { hops, deadline, traceparent } = turn ?? {};
      const call = { signal, idempotencyKey, caller, hops, deadline, traceparent };
      try {
        if (url) return await ask(this.remote(url, invocation), key, call);
      } catch (error) {
        // The failure may have shown that the address leads back to this service.
        url = foreignUrl();
        if (url) throw error;
      }
      return ask(this.local(invocation), key, call);
    });
    const { session_id, next_actions, error, response: words, progress } = response;
    const plain = toJson({ session_id, next_actions, error, response: words, progress }) as JsonObject;
    turn?.reached({ sessionId: session_id, key, url: url ? baseUrlOf(url) : null, reason, response: plain });
    return JSON.stringify(plain);
  }

  /** This service honours the idempotency key, so a call to it can be repeated. Genie Flow does not. */
  staysLocal(content: string, settings: TransferSettings): boolean {
    const request = parseJson(content);
    const url = (isObject(request) && request.target_url) || settings.target_url;
    return !url || (typeof url === 'string' && URL.canParse(url) && this.host?.isOwn(url) === true);
  }

  /** The user that a request names, unless a credential has said who the user is. */
  async userFor(
    requested: User | null | undefined,
    { conversationId, user }: TransferInvocation,
  ): Promise<User | null> {
    const authenticated = conversationId !== undefined && (await this.host?.isAuthenticated(conversationId));
    return plainUser(authenticated ? user : requested);
  }

  configuredKey({ settings }: TransferInvocation): string | undefined {
    return targetKeyIn(settings ?? {}) ?? this.options?.target_model_key;
  }

  private keyOf(request: WrittenTarget, invocation: TransferInvocation): string {
    const requested = targetKeyIn(request);
    const [configured, { turn }] = [this.configuredKey(invocation), invocation];
    if (requested && requested !== configured && turn?.handoffs?.includes(requested) === false) {
      throw new TurnError(
        'transfer_refused',
        `target_model_key "${requested}" is not among this agent's handoffs`,
      );
    }
    const key = requested ?? configured;
    if (!key)
      throw new TurnError('invalid_request', 'target_model_key is in neither the request nor the settings');
    return key;
  }

  /** A setting's values, the one that counts first. Within Baton, the settings are already layered. */
  private layersOf(
    name: keyof typeof TRANSFER_ENVIRONMENT,
    { settings, turn }: TransferInvocation,
  ): string[] {
    const below = turn
      ? []
      : [this.environment.get<string>(TRANSFER_ENVIRONMENT[name]), this.options?.[name]];
    return [settings?.[name], ...below].filter((value): value is string => Boolean(value));
  }

  private urlOf(
    { target_url: requested }: WrittenTarget,
    invocation: TransferInvocation,
  ): string | undefined {
    const configured = this.layersOf('target_url', invocation);
    if (!requested) return configured[0];
    const origin = originOf(requested);
    const named = [...configured, ...(this.options?.allowed_origins ?? [])].some(
      (url) => originOf(url) === origin,
    );
    if (named || this.host?.origins.has(origin)) return requested;
    throw new TurnError(
      'transfer_refused',
      `target_url has the origin ${origin}, which the configuration does not name; see transfer.allowed_origins`,
    );
  }

  /** The token goes only to the server that it was configured with, whatever a request names. */
  private remote(url: string, invocation: TransferInvocation): GeniePeer {
    const [configured] = this.layersOf('target_url', invocation);
    const [token] =
      configured && baseUrlOf(configured) === baseUrlOf(url) ? this.layersOf('token', invocation) : [];
    const http = (invocation.turn && this.host?.unlessOwn(this.http)) ?? this.http;
    return new HttpPeer(new PeerServer(http, url, this.host?.maxBytes ?? DEFAULT_RESPONSE_BYTES, token));
  }

  private local({ conversationId, sessionId, agent, user = null }: TransferInvocation): GeniePeer {
    const from =
      conversationId && sessionId && agent ? { conversationId, sessionId, agent, user } : undefined;
    if (this.host) return this.host.localPeer(from);
    throw new TurnError(
      'invalid_request',
      'There is no target_url: give one in the settings, or set GENIE_FLOW_BASE_URL',
    );
  }
}
