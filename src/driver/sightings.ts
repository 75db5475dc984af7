// The spy runs among a site's own scripts, so nothing that it sends is trusted for its shape or its size.
import { asWebSocket, resolveUrl } from '../client/urls.js';
import type { Sighting } from '../protocol/trials.js';

const MAX_TEXT = 64 * 1024;

/** A call of bare-mux's `setTransport`, or of one of its kin. */
export interface TransportCall {
  /** The message itself, to send again. */
  client: string;
  module?: string;
  wisp?: string;
  bare?: string;
  state?: Sighting['state'];
  error?: string;
}

/** An engine's config, as a running page or worker had it. */
export interface EngineConfig {
  engine: 'scramjet' | 'ultraviolet';
  /** The URL under which proxied pages stand. */
  prefix: string;
  /** The prefix, the Bare relay and the files, by the config's keys and as it has them. */
  values: Record<string, string>;
  /** Ultraviolet's is in a global, and Scramjet 1's in a database. Scramjet 2 keeps its own in the page. */
  global?: string;
  database?: string;
  /** Scramjet 1's codec, as source text. */
  codec?: { encode: string; decode: string };
  syncxhr?: boolean;
}

/** The keys of an object whose values are text. */
function textsOf(object: unknown, keys: string[]): Record<string, string> {
  const entries = keys.map((key) => [key, (object as Record<string, unknown> | undefined)?.[key]]);
  return Object.fromEntries(
    entries.flatMap(([key, value]) => (typeof value === 'string' ? [[key, value.slice(0, MAX_TEXT)]] : [])),
  );
}

export function readSighting(data: unknown): Sighting {
  return textsOf(data, ['type', 'id', 'state', 'url', 'text', 'error']) as unknown as Sighting;
}

/** `base` is the shared worker, which is where the URLs are resolved. */
export function parseTransportCall(client: string, base: string): TransportCall {
  try {
    const { function: source, args } = JSON.parse(client) as { function: string; args: unknown[] };
    const first = args[0] as string | Record<string, unknown> | undefined;
    const wisp = typeof first === 'object' ? resolveUrl(first?.wisp ?? first?.websocket, base) : undefined;
    return {
      client,
      module: resolveUrl(/\bimport\(["'`](.*?)["'`]\)/.exec(source)?.[1], base),
      wisp: wisp && asWebSocket(wisp),
      bare: resolveUrl(first, base),
    };
  } catch {
    return { client };
  }
}

/** `text` is a `FoundConfig` of the spy's, as JSON. */
export function parseConfig(text: string, base: string): EngineConfig | undefined {
  try {
    const { engine, config, ...place } = JSON.parse(text) as {
      engine: string;
      config: Record<string, unknown>;
    };
    const prefix = resolveUrl(config.prefix, base);
    if (!prefix) return undefined;
    const found = { prefix, ...textsOf(place, ['global', 'database']) };
    if (engine === 'ultraviolet')
      return {
        engine,
        ...found,
        values: textsOf(config, ['prefix', 'bare', 'bundle', 'config', 'handler', 'client', 'sw']),
      };
    const { encode, decode } = textsOf(config.codec, ['encode', 'decode']);
    return {
      engine: 'scramjet',
      ...found,
      values: { ...textsOf(config, ['prefix']), ...textsOf(config.files, ['all', 'wasm', 'sync']) },
      codec: encode && decode ? { encode, decode } : undefined,
      syncxhr: (config.flags as { syncxhr?: unknown } | undefined)?.syncxhr === true,
    };
  } catch {
    return undefined;
  }
}
