import type { IncomingMessage } from 'node:http';
import type { Context } from '../context.js';

/** Our origins, as the visitor's browser knows them. Without a cross-domain port they are all one. */
export interface OwnOrigins {
  main: string;
  /** Where this request arrived. */
  origin: string;
  /** The other one. */
  crossOrigin: string;
}

export function portOf(origin: string): number {
  const { port, protocol } = new URL(origin);
  return Number(port || (protocol === 'https:' ? 443 : 80));
}

function withPort(origin: string, port: number): string {
  return Object.assign(new URL(origin), { port }).origin;
}

/** `mainPort` is the one that the server listens on. */
export function originsOf(
  { config, gate }: Context,
  request: IncomingMessage,
  mainPort?: number,
): OwnOrigins {
  const seen = gate.origins.publicOrigin(request);
  const { crossDomainPort, publicCrossDomainPort = crossDomainPort } = config.sessions;
  if (!publicCrossDomainPort) return { main: seen, origin: seen, crossOrigin: seen };
  const cross = withPort(seen, publicCrossDomainPort);
  const toCross = request.headers.host?.endsWith(`:${publicCrossDomainPort}`);
  if (seen !== cross && !toCross && request.socket.localPort !== crossDomainPort) {
    return { main: seen, origin: seen, crossOrigin: cross };
  }
  // Unless publicUrl says so, a request to the second port does not tell the first. A reverse proxy's is the usual one.
  const usual = seen.startsWith('https:') ? 443 : 80;
  const isForwarded =
    config.trustProxy && ('x-forwarded-for' in request.headers || 'x-forwarded-proto' in request.headers);
  const main = seen === cross ? withPort(seen, isForwarded ? usual : (mainPort ?? usual)) : seen;
  return { main, origin: cross, crossOrigin: main };
}
