// Finds out what a running server offers, from its manifest or else from its files. None of its code runs.
import { wrongResponse } from '../client/responses.js';
import { connect, dialTcp } from '../client/connect.js';
import type { Rejection, Peer } from '../client/errors.js';
import { exchange } from '../client/http.js';
import { readSome } from '../client/streams.js';
import { MANIFEST_PATH, type Manifest } from '../protocol/manifest.js';
import { parseUrl } from './input.js';
import { authorizationOf, type Access, type Server } from './server.js';

const MAX_RESPONSE = 32 * 1024 * 1024;
const MAX_WAIT = 60_000;

/** A GET of a server's route or file. One that lies on a third party's host gets no password. */
export async function ask(
  access: Access & { root: URL },
  url: URL,
  headers: Record<string, string> = {},
): Promise<Rejection & { bytes: Buffer }> {
  const peer: Peer = { layer: 'relay', url: Object.assign(new URL(url), { hash: '' }), noun: 'server' };
  const limits = { timeout: access.timeout, signal: access.signal ?? AbortSignal.timeout(MAX_WAIT) };
  const socket = await connect(dialTcp, peer, { ...limits, tls: access.tls }, {});
  const own = url.origin === access.root.origin ? authorizationOf(access) : {};
  const reply = await exchange(socket, peer, { ...limits, headers: Object.entries({ ...own, ...headers }) });
  const { bytes } = await readSome(reply.body, MAX_RESPONSE);
  const response = { ...reply, bytes, body: bytes.toString() };
  if (response.status === 401) throw wrongResponse(peer, response, '');
  return response;
}

export function jsonOf({ status, body }: Rejection): unknown {
  try {
    return status === 200 ? JSON.parse(body) : undefined;
  } catch {
    return undefined;
  }
}

export function relayUrl(
  kind: 'wisp' | 'bare',
  reference: string | null | undefined,
  root: URL,
): URL | undefined {
  if (!reference || !URL.canParse(reference, root.href)) return undefined;
  const { href } = new URL(reference, root);
  return /^(http|ws)s?:/.test(href)
    ? new URL(href.replace(/^(http|ws)/, kind === 'wisp' ? 'ws' : 'http'))
    : undefined;
}

export function described(
  root: URL,
  manifest: Manifest,
): Pick<Server, 'root' | 'manifest' | 'wisp' | 'bare'> {
  const { wisp, bare } = manifest.paths;
  return { root, manifest, wisp: relayUrl('wisp', wisp, root), bare: relayUrl('bare', bare, root) };
}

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
  // A relay's own address says all that `fetch` and `ws` need.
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
