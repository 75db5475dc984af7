// Where a URL leads, and who can reach it.
import dns from 'node:dns';
import { isIP, type LookupFunction } from 'node:net';
import { networkInterfaces } from 'node:os';
import ipaddr from 'ipaddr.js';

/** Who can reach a host: `machine` is an address of this machine that its network can reach too. */
export type Reach = 'loopback' | 'machine' | 'remote';

export const hostOf = (url: string | URL): string => new URL(url).hostname.replace(/^\[|\]$/g, '');

/** A WebSocket shares its origin with the HTTP of the same host and port. */
export const originOf = (url: string | URL): string => new URL(url).origin.replace(/^ws/, 'http');

/** Whether a browser counts plain HTTP to this host as secure. */
export function isLocalName(host: string): boolean {
  return /^(localhost|.+\.localhost|127(\.\d+){3}|::1)$/.test(host);
}

export function isLoopback(host: string): boolean {
  return isLocalName(host) || (isIP(host) !== 0 && ipaddr.process(host).range() === 'loopback');
}

/** Browsers take every name under `localhost` for loopback, and not every system's resolver does. */
export const lookup: LookupFunction = (host, options, done) =>
  dns.lookup(host.endsWith('.localhost') ? 'localhost' : host, options, done);

/** The IP address that this machine finds for a URL's host. */
export function addressOf(url: string | URL): Promise<string | undefined> {
  return new Promise((resolve) =>
    lookup(hostOf(url), {}, (error, address) => resolve(error ? undefined : String(address))),
  );
}

export async function reachOf(url: string | URL): Promise<Reach> {
  if (isLoopback(hostOf(url))) return 'loopback';
  const address = (await addressOf(url)) ?? '';
  if (isLoopback(address) || address === '0.0.0.0' || address === '::') return 'loopback';
  const own = Object.values(networkInterfaces()).flat();
  return own.some((entry) => entry?.address === address) ? 'machine' : 'remote';
}

/** The redirects that stay with a deployment: to another path, to HTTPS, and to or from `www`. */
export function isSameSite(to: URL, from: URL): boolean {
  const name = (url: URL): string => url.hostname.replace(/^www\./, '');
  const upgraded = from.protocol === 'http:' && to.protocol === 'https:';
  return /^https?:$/.test(to.protocol) && name(to) === name(from) && (to.port === from.port || upgraded);
}

/** An absolute http(s) or ws(s) URL, or undefined. */
export function resolveUrl(reference: unknown, base: string | URL): string | undefined {
  if (typeof reference !== 'string' || !reference || !URL.canParse(reference, String(base))) return undefined;
  const url = new URL(reference, base);
  url.hash = '';
  return /^(http|ws)s?:$/.test(url.protocol) ? url.href : undefined;
}

export const asWebSocket = (url: string): string => url.replace(/^http/, 'ws');
export const asHttp = (url: string): string => url.replace(/^ws/, 'http');
