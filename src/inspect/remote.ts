// Finds out what a running server offers, from its manifest or else from its files. None of its code runs.
import { MANIFEST_PATH, type Manifest } from '../protocol/manifest.js';
import { ask, jsonOf } from './ask.js';
import { parseUrl } from './input.js';
import { described, relayUrl, type Access, type Server } from './server.js';

function isManifest(value: unknown): value is Manifest {
  const { name, paths, engines, transports, scramjet, ultraviolet } = (value ?? {}) as Partial<Manifest>;
  const texts = [
    paths?.client,
    scramjet?.prefix,
    scramjet?.files?.all,
    scramjet?.files?.wasm,
    ultraviolet?.prefix,
  ];
  const whole = [engines, transports].every(Array.isArray) && texts.every((text) => typeof text === 'string');
  return name === 'proxyctl' && whole && Boolean(scramjet?.flags && scramjet.siteFlags);
}

export async function findServer(typed: string, access: Access): Promise<Server> {
  const isLocal = /^(localhost|127\.|\[::1\])/.test(typed);
  const page = parseUrl(typed.replace(/^ws(?=s?:\/\/)/i, 'http'), 'http', isLocal ? 'http' : 'https');
  const common = { ...access, signal: undefined, local: false, close: async () => {} };
  // A relay's own URL says all that `fetch` and `ws` need.
  if (/^wss?:\/\//i.test(typed))
    return { ...common, root: new URL('/', page), wisp: relayUrl('wisp', page.href, page) };

  const root = new URL(page.pathname.replace(/\/[^/]*\.html?$|\/?$/, '/'), page);
  const manifest = jsonOf(await ask({ ...access, root }, new URL(MANIFEST_PATH, root)));
  if (isManifest(manifest)) return { ...common, ...described(root, manifest) };
  return { ...common, ...(await (await import('./third-party.js')).readThirdParty(page, access)) };
}

export interface Verdict {
  allowed: boolean;
  rule: string | null;
  message: string;
}

/** What a proxyctl server's policy says of a destination. */
export async function explain(server: Server, host: string, port: number): Promise<Verdict | undefined> {
  if (!server.manifest) return undefined;
  // A front end may be hosted apart from its relays.
  const relay = server.bare ?? relayUrl('bare', server.wisp?.href, server.root);
  const url = new URL('proxyctl/explain', relay ? new URL('..', relay) : server.root);
  url.search = new URLSearchParams({ host, port: String(port) }).toString();
  const verdict = jsonOf(await ask({ ...server, root: url }, url)) as Partial<Verdict> | undefined;
  if (typeof verdict?.message !== 'string') return undefined;
  return {
    allowed: verdict.allowed === true,
    rule: verdict.rule ? String(verdict.rule) : null,
    message: verdict.message,
  };
}
