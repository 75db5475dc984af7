import type { RawHeaders } from '../../../transports/types.js';

function matches(source: string, origin: string, own: string): boolean {
  if (origin === 'null') return false;
  if (source === "'self'") return origin === own;
  const { protocol, hostname, port } = new URL(origin);
  if (source === '*' || source === protocol) return true;
  const [, scheme, host = '', wanted = ''] = /^(?:(\w+):\/\/)?([^:/]+)(?::(\d+|\*))?/.exec(source) ?? [];
  const isHost = host.startsWith('*.') ? hostname.endsWith(host.slice(1)) : hostname === host;
  const isPort =
    wanted === '*' || wanted === port || (!port && wanted === (protocol === 'https:' ? '443' : '80'));
  return isHost && isPort && (scheme !== 'https' || protocol === 'https:');
}

/** Applies `frame-ancestors`, or else `X-Frame-Options`, to the origins of the frames above. */
export function mayBeFramed(url: URL, headers: RawHeaders, ancestors: string[]): boolean {
  const lists = String(headers['content-security-policy'] ?? '')
    .toLowerCase()
    .split(/[,;]/)
    .map((directive) => directive.trim().split(/\s+/))
    .filter(([name]) => name === 'frame-ancestors')
    .map(([, ...sources]) => sources);
  const options = String(headers['x-frame-options'] ?? '').toLowerCase();
  if (lists.length === 0 && /deny|sameorigin/.test(options))
    lists.push(options.includes('deny') ? [] : ["'self'"]);
  return lists.every((list) =>
    ancestors.every((origin) => list.some((item) => matches(item, origin, url.origin))),
  );
}
