// The relays at further paths. A request for one is renamed before it is routed, so that the gate, the limits
// and the relay itself see only /wisp/ and /bare/.
import type { Config } from '../config/schema.js';

const asFolder = (path: string): string => path.replace(/\/?$/, '/');

/** Whether a path behind `basePath` is one of `wisp.paths`. */
export function isWispPath({ wisp }: Config, path: string): boolean {
  return wisp.enabled && wisp.paths.some((alias) => asFolder(alias) === asFolder(`/${path}`));
}

/** A request's URL, with a relay's usual path in place of a further one. A page may share its path with Wisp. */
export function canonicalUrl(config: Config, url: string, isWebSocket = false): string {
  const { basePath: base, wisp, bare } = config;
  if (wisp.paths.length + bare.paths.length === 0 || !url.startsWith(base)) return url;
  const [path = ''] = url.slice(base.length).split('?', 1);
  const query = url.slice(base.length + path.length);
  if (isWebSocket && isWispPath(config, path)) return `${base}wisp/${query}`;
  for (const alias of bare.enabled ? bare.paths.map(asFolder) : []) {
    if (!`/${path}/`.startsWith(alias)) continue;
    const rest = path.slice(alias.length - 1);
    // At the root, the front end keeps its first page.
    if (/^v\d\//.test(rest) || (rest === '' && alias !== '/')) return `${base}bare/${rest}${query}`;
  }
  return url;
}
