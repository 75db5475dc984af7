// The spy runs among a stranger's scripts, so nothing that it sends is trusted for its shape or its size.
import type { Sighting } from '../../protocol/trials.js';
import { asWebSocket, resolveUrl } from './addresses.js';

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

export function readSighting(data: unknown): Sighting | undefined {
  if (typeof data !== 'object' || data === null) return undefined;
  const fields = ['type', 'id', 'state', 'url', 'text', 'error'].map((key) => {
    const value = (data as Record<string, unknown>)[key];
    return [key, typeof value === 'string' ? value.slice(0, MAX_TEXT) : undefined];
  });
  return Object.fromEntries(fields) as Sighting;
}

/** `base` is the shared worker, which is where the addresses are resolved. */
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

/** The keys of a config whose values are text. */
export function textsOf(config: unknown, keys: string[]): Record<string, string> {
  const entries = keys.map((key) => [key, (config as Record<string, unknown> | undefined)?.[key]]);
  return Object.fromEntries(entries.filter(([, value]) => typeof value === 'string'));
}
