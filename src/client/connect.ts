import { once } from 'node:events';
import net from 'node:net';
import type { Duplex } from 'node:stream';
import { codeOf, messageOf } from '../errors.js';
import { ClientError, peerError, type Peer } from './errors.js';
import { stopwatch, waitFor } from './limits.js';
import type { Limits, Timings, TlsOptions } from './types.js';
import { lookup } from './urls.js';

/** Opens a byte stream to a peer, and notes what it timed. */
export type Dial = (peer: Peer, limits: Limits, timings: Timings) => Promise<Duplex>;

const isSecure = (url: URL): boolean => url.protocol === 'https:' || url.protocol === 'wss:';

export function endpointOf(url: URL): { host: string; port: number } {
  return { host: url.hostname.replace(/^\[|\]$/g, ''), port: Number(url.port || (isSecure(url) ? 443 : 80)) };
}

export const dialTcp: Dial = async (peer, limits, timings) => {
  const elapsed = stopwatch();
  const socket = net.connect({ ...endpointOf(peer.url), noDelay: true, lookup });
  const abandon = (): void => void socket.destroy();
  await waitFor(once(socket, 'connect'), { peer, what: 'accept the connection', abandon }, limits);
  timings.connect = elapsed();
  return socket;
};

export function tlsError(error: unknown, peer: Peer): unknown {
  if (error instanceof ClientError) return error;
  const code = codeOf(error) ?? '';
  if (/^ERR_SSL_(WRONG_VERSION|PACKET_LENGTH)/.test(code)) {
    return peerError(peer, 'tls', 'does not speak TLS', 'Check the scheme and the port.', { cause: error });
  }
  // OpenSSL's own message is a dump of its error queue; `reason` is the part that a person can read.
  const why = ((error as { reason?: string }).reason ?? messageOf(error)).trim().replace(/\.$/, '');
  return /CERT|SIGNATURE|ISSUER/.test(code)
    ? peerError(
        peer,
        'tls',
        `has a certificate that is not trusted (${why})`,
        `If you trust it, give its root to ${peer.layer === 'relay' ? '--proxy-cacert' : '--cacert'}.`,
        {
          cause: error,
        },
      )
    : peerError(peer, 'tls', `failed the TLS handshake (${why})`, 'Check the scheme and the port.', {
        cause: error,
      });
}

/** Dials a peer, and adds TLS if its scheme asks for that. */
export async function connect(
  dial: Dial,
  peer: Peer,
  options: Limits & { tls?: TlsOptions },
  timings: Timings,
): Promise<Duplex> {
  const tls = isSecure(peer.url) ? await import('node:tls') : undefined;
  // An error between two owners must not end the process; the next owner finds the socket destroyed.
  const socket = (await dial(peer, options, timings)).on('error', () => {});
  if (!tls) return socket;

  const elapsed = stopwatch();
  const { host } = endpointOf(peer.url);
  const secure = tls.connect({
    socket,
    host,
    servername: net.isIP(host) ? undefined : host,
    ALPNProtocols: ['http/1.1'],
    ca: options.tls?.ca,
    rejectUnauthorized: !options.tls?.insecure,
  });
  secure.on('error', () => {}).once('close', () => socket.destroy());
  const handshake = once(secure, 'secureConnect').catch((error: unknown) => {
    throw tlsError(socket.errored instanceof ClientError ? socket.errored : error, peer);
  });
  await waitFor(
    handshake,
    { peer, what: 'finish the TLS handshake', abandon: () => secure.destroy() },
    options,
  );
  timings.tls = elapsed();
  return secure;
}
