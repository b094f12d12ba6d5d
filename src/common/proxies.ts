import { isIP } from 'node:net';
import { AddressRanges } from './address-ranges';

const LOOPBACK = /^(localhost|127(\.\d+){3}|::1)$/;

const bare = (host: string) => host.replace(/^\[|\]$|\.$/g, '');

/** The proxy for a call of `url`, if any. This is the one rule for all that Baton calls. */
export function proxyFor(url: string | URL, environment = process.env): URL | undefined {
  const variable = (name: string) => environment[name] || environment[name.toUpperCase()];
  const [secure, plain] = [variable('https_proxy'), variable('http_proxy')];
  // It often names a SOCKS proxy, for other programs.
  const general = variable('all_proxy')?.replace(/^socks.*/i, '');
  if (!secure && !plain && !general) return undefined;

  const target = new URL(url);
  const isSecure = target.protocol === 'https:';
  const proxy = (isSecure && secure) || plain || general;
  const [host, port] = [bare(target.hostname), target.port || (isSecure ? '443' : '80')];
  const exceptions = variable('no_proxy')
    ?.toLowerCase()
    .match(/[^\s,]+/g);
  if (!proxy || exceptions?.some((entry) => covers(entry, host, port))) return undefined;
  const address = proxy.includes('://') ? proxy : `http://${proxy}`;
  // Not URL's own error, which quotes the proxy's password.
  if (!URL.canParse(address)) throw new Error('HTTPS_PROXY, HTTP_PROXY or ALL_PROXY is not a URL');
  return new URL(address);
}

/** Whether an entry of `NO_PROXY` is meant for this server. */
function covers(entry: string, host: string, port: string): boolean {
  const [, range, bits] = /^(.+)\/(\d+)$/.exec(entry) ?? [];
  if (range) return isWithin(host, bare(range), Number(bits));
  const [, written = entry, onlyPort = port] = (isIP(entry) ? null : /^(.+):(\d+)$/.exec(entry)) ?? [];
  const name = bare(written);
  if (onlyPort !== port) return false;
  if (name === '*' || (LOOPBACK.test(name) && LOOPBACK.test(host))) return true;
  if (isIP(name)) return isWithin(host, name, isIP(name) === 4 ? 32 : 128);
  if (/^\*[^.]/.test(name)) return host.endsWith(name.slice(1));
  return `.${host}`.endsWith(`.${name.replace(/^\*?\./, '')}`);
}

function isWithin(host: string, address: string, prefix: number): boolean {
  if (!isIP(address) || prefix > (isIP(address) === 4 ? 32 : 128)) return false;
  return new AddressRanges([{ address, prefix }]).has(host);
}
