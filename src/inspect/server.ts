// The proxy under inspection: the one that --server names, or the project in this folder.
import type { TlsOptions } from '../client/types.js';
import type { Config } from '../config/schema.js';
import type { Site } from '../diagnose/gather/site.js';
import { startingEngine, type Manifest } from '../protocol/manifest.js';
import { ENGINES, type EngineName } from '../protocol/names.js';
import { refuse } from './input.js';

export interface CommonFlags {
  server?: string;
  sendPassword?: boolean;
  json?: boolean;
  allowPrivate?: boolean;
}

/** How to talk to a server. */
export interface Access {
  /** Only if we started the server, or the user allowed it. */
  password?: string;
  tls?: TlsOptions;
  timeout?: number;
  signal?: AbortSignal;
}

export interface Server extends Access {
  /** The folder above `proxyctl/`, or a third party's page. */
  root: URL;
  /** Whether we started it, so that it shares this machine's address. */
  local: boolean;
  /** On a proxyctl server. */
  manifest?: Manifest;
  /** On any other: what its files say. */
  site?: Site;
  wisp?: URL;
  bare?: URL;
  close(): Promise<void>;
}

export function passwordFor({ sendPassword }: CommonFlags): string | undefined {
  if (!sendPassword) return undefined;
  return (
    process.env.PROXYCTL_PASSWORD ||
    refuse('--send-password has no password to send.', 'Set PROXYCTL_PASSWORD.')
  );
}

export function authorizationOf({ password }: Access): Record<string, string> {
  // Node writes a header's characters as single bytes.
  return password ? { authorization: `Bearer ${Buffer.from(password).toString('latin1')}` } : {};
}

export async function projectConfig({ allowPrivate }: CommonFlags): Promise<Config> {
  const { loadConfig } = await import('../config/load.js');
  return loadConfig({
    flags: [{ setting: 'policy.allowPrivate', value: allowPrivate, source: '--allow-private' }],
  });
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

export async function withServer<T>(
  opening: Promise<Server>,
  work: (server: Server) => Promise<T>,
): Promise<T> {
  const server = await opening;
  try {
    return await work(server);
  } finally {
    await server.close();
  }
}

/** The engines that a server offers, its default first. */
export function enginesOf({ manifest, site }: Server): EngineName[] {
  const offered: string[] =
    manifest?.engines ??
    Object.entries(site?.engines ?? {}).flatMap(([name, { prefix }]) => (prefix ? [name] : []));
  const first = (name: string): number => Number(name === (manifest && startingEngine(manifest, true)));
  return ENGINES.filter((name) => offered.includes(name)).sort((a, b) => first(b) - first(a));
}
