import { Logger } from '@nestjs/common';
import ipaddr, { type IPv6 } from 'ipaddr.js';
import type { IncomingHttpHeaders } from 'node:http';
import { isIP } from 'node:net';
import { AddressRanges } from '../../common/address-ranges';
import type { GuestSettings } from '../../config/access-settings';

export interface Visit {
  headers: IncomingHttpHeaders;
  socket: { remoteAddress?: string };
}

/** Some proxies add the port, which differs with each connection. */
const withoutPort = (hop: string) => /^\[(.+)\](?::\d+)?$|^([\d.]+):\d+$/.exec(hop)?.slice(1).join('') ?? hop;

/** Tells where a visitor comes from: an IPv4 address, or an IPv6 range, since one customer has all of that. */
export class Networks {
  private readonly proxies: AddressRanges;
  private hasWarned = false;

  constructor(private readonly settings: GuestSettings) {
    this.proxies = new AddressRanges(settings.proxies);
  }

  of(visit: Visit): string {
    const written = this.addressOf(visit).replace(/%.*/, '');
    if (!isIP(written)) return '';
    const address = ipaddr.process(written);
    // A translator gives all of IPv4 one IPv6 range.
    if (address.kind() === 'ipv4' || address.range() === 'rfc6052') return address.toString();
    const bits = (address as IPv6).parts.map((part) => part.toString(2).padStart(16, '0'));
    return bits.join('').slice(0, this.settings.ipv6_prefix);
  }

  /** Each proxy adds its caller at the end. What stands before the first that is not ours is that caller's own word. */
  private addressOf({ headers, socket: { remoteAddress: address = '' } }: Visit): string {
    const hops = headers['x-forwarded-for']?.toString().split(',') ?? [];
    if (hops.length > 0 && this.settings.proxies.length === 0) this.warnOfProxy();
    while (this.proxies.has(address)) {
      const caller = withoutPort(hops.pop()?.trim() ?? '');
      if (!isIP(caller)) break;
      address = caller;
    }
    return address;
  }

  private warnOfProxy(): void {
    if (this.hasWarned) return;
    this.hasWarned = true;
    new Logger('Auth').warn(
      'X-Forwarded-For is ignored. If a proxy stands before Baton, list it in auth.guests.proxies, or all guests share the limits of one address.',
    );
  }
}
