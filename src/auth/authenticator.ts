import { Inject, Injectable, type OnModuleInit } from '@nestjs/common';
import { hash, timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { AddressRanges } from '../common/address-ranges';
import { Refusal } from '../common/errors';
import { logThrown } from '../common/plugin-errors';
import type { AuthRules } from '../config/access-settings';
import { BatonConfig } from '../config/baton-config';
import { ANYONE, PEER, type Principal, principalFor } from '../domain/principal';
import type { Guests } from './guests/guests';
import { appPrincipal, IDENTIFY, type Identify } from './identity';
import type { Oidc } from './oidc';

interface Request {
  headers: IncomingHttpHeaders;
  user?: unknown;
  /** The connection's own address: a forwarded one is whatever the client says. */
  socket: { remoteAddress?: string };
}

/** Equal lengths, so that the comparison takes the same time whatever the key. */
const fingerprint = (key: string) => hash('sha256', key, 'buffer');

export function isLoopback(host: string): boolean {
  return /^(localhost|(::ffff:)?127(\.\d{1,3}){3}|::1|\[::1\])$/i.test(host);
}

/** Tells who makes a request. */
@Injectable()
export class Authenticator implements OnModuleInit {
  private readonly auth: AuthRules | 'none' | undefined;
  private readonly origins: string[];
  private readonly publicUrl: URL | null;
  private readonly keys: { fingerprint: Buffer; principal: Principal }[] = [];
  private peers?: AddressRanges;
  private oidc?: Oidc;
  guests?: Guests;

  constructor(
    config: BatonConfig,
    @Inject(IDENTIFY) private readonly identify: Identify<Request> | null,
  ) {
    this.auth = config.section('auth');
    this.origins = config.section('cors').origins;
    this.publicUrl = URL.parse(config.variables.BATON_PUBLIC_URL ?? '');
  }

  /** With nothing said about access, only this machine is served. */
  get isLocalOnly(): boolean {
    return this.auth === undefined && !this.identify;
  }

  /** Whether anybody with the role `user` might be let in to start the agent with these names, now or once there is `auth`. */
  admitsUsersTo(names: readonly string[]): boolean {
    if (this.identify || this.auth === undefined) return true;
    if (this.auth === 'none') return false;
    const { oidc, api_keys, guests } = this.auth;
    const users = [...api_keys.filter(({ role }) => role === 'user'), ...(guests ? [guests] : [])];
    return Boolean(oidc) || users.some(({ agents }) => agents?.some((name) => names.includes(name)) ?? true);
  }

  onModuleInit(): void {
    if (typeof this.auth !== 'object') return;
    const { api_keys, session_api_from, oidc, guests } = this.auth;
    for (const key of api_keys) this.admit(key);
    this.peers = new AddressRanges(session_api_from);
    if (guests)
      this.guests = new (require('./guests/guests') as typeof import('./guests/guests')).Guests(guests);
    if (oidc) this.oidc = new (require('./oidc') as typeof import('./oidc')).Oidc(oidc);
  }

  admit({ name, key, role, agents, display_name }: AuthRules['api_keys'][number]): void {
    const principal = { ...principalFor(`key:${name}`, role, null), agents, displayName: display_name };
    this.keys.push({ fingerprint: fingerprint(key), principal });
  }

  welcomeGuest(request: Request): ReturnType<Guests['issue']> {
    if (!this.guests) throw new Refusal('not_found', 'This service takes no guests (auth.guests).');
    this.assertNoForeignPage(request.headers);
    return this.guests.issue(request);
  }

  /** Asks the keys, the guests, the app, the issuer and the list of peers, in that order. */
  async authenticate(request: Request, admitsPeers: boolean): Promise<Principal> {
    const { headers } = request;
    if (typeof this.auth !== 'object' && !this.identify) {
      this.assertLocal(request);
      this.assertNoForeignPage(headers);
      return ANYONE;
    }
    const [, token] = /^Bearer +(\S+)$/i.exec(headers.authorization ?? '') ?? [];
    const principal = token
      ? await this.bearerOf(token, request)
      : await this.withoutBearer(request, admitsPeers);
    if (principal) return principal;
    if (this.identify) throw new Refusal('unauthenticated', 'The app does not know who you are. Sign in.');
    throw new Refusal(
      'unauthenticated',
      token ? 'The key is not valid.' : 'Send a key or a token, as Authorization: Bearer.',
    );
  }

  /** Also only under this machine's own name or the public one, since a web page can rebind any other. */
  assertLocal({ headers: { host = '' }, socket: { remoteAddress = '' } }: Request): void {
    if (!this.isLocalOnly) return;
    const name = host.replace(/:\d+$/, '').toLowerCase();
    if ((isLoopback(name) || name === this.publicUrl?.hostname) && isLoopback(remoteAddress)) return;
    throw new Refusal(
      'forbidden',
      'With no `auth` section in baton.yaml, Baton serves only localhost, and refuses any other Host.',
    );
  }

  /** Where no credential is asked for, any page that the user visits could otherwise make requests. */
  private assertNoForeignPage({ origin, host, 'sec-fetch-site': site }: IncomingHttpHeaders): void {
    const isForeign =
      origin === undefined
        ? site === 'cross-site'
        : site !== 'same-origin' && URL.parse(origin)?.host !== host && origin !== this.publicUrl?.origin;
    if (!isForeign || this.origins.includes('*') || this.origins.includes(origin ?? '')) return;
    throw new Refusal('forbidden', 'A page of another origin may call Baton only if cors.origins lists it.');
  }

  private async bearerOf(token: string, request: Request): Promise<Principal | undefined> {
    const given = fingerprint(token);
    // Every key is compared, so that the time does not tell which one matched.
    const [match] = this.keys.filter((key) => timingSafeEqual(key.fingerprint, given));
    return (
      match?.principal ??
      this.guests?.verify(token) ??
      (await this.askApp(request)) ??
      this.oidc?.verify(token)
    );
  }

  /** A browser adds a cookie, or the user's address, to the requests of any page. */
  private async withoutBearer(request: Request, admitsPeers: boolean): Promise<Principal | undefined> {
    const { remoteAddress: address = '' } = request.socket;
    const isPeer = admitsPeers && this.peers?.has(address);
    const principal = (await this.askApp(request)) ?? (isPeer ? PEER : undefined);
    if (principal) this.assertNoForeignPage(request.headers);
    return principal;
  }

  private async askApp(request: Request): Promise<Principal | undefined> {
    try {
      const identity = await this.identify?.(request);
      return identity ? appPrincipal(identity) : undefined;
    } catch (error) {
      // As `request.user.sub` does for somebody whom no guard has signed in.
      if (!(error instanceof TypeError) || request.user) throw error;
      logThrown('With no request.user, identify', error);
      return undefined;
    }
  }
}
