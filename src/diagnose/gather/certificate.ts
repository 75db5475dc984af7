import { once } from 'node:events';
import { isIP } from 'node:net';
import { connect } from 'node:tls';
import type { TlsOptions } from '../../client/types.js';
import { hostOf, lookup } from '../../client/urls.js';

export interface Certificate {
  /** OpenSSL's name for why it is not trusted. */
  problem?: string;
  names: string;
  daysLeft: number;
}

/** The certificate of an https URL. A server that gives none is left for the first request to report. */
export async function readCertificate(
  url: string,
  timeout: number,
  ca?: TlsOptions['ca'],
): Promise<Certificate | undefined> {
  if (!/^(https|wss):/.test(url)) return undefined;
  const host = hostOf(url);
  const socket = connect({
    host,
    port: Number(new URL(url).port || 443),
    servername: isIP(host) ? undefined : host,
    rejectUnauthorized: false,
    ca,
    lookup,
  });
  try {
    await once(socket, 'secureConnect', { signal: AbortSignal.timeout(timeout) });
    const certificate = socket.getPeerX509Certificate()!;

    return {
      problem: socket.authorized ? undefined : String(socket.authorizationError),
      names: certificate.subjectAltName ?? certificate.subject,
      daysLeft: Math.floor((Date.parse(certificate.validTo) - Date.now()) / 86_400_000),
    };
  } catch {
    return undefined;
  } finally {
    socket.on('error', () => {}).destroy();
  }
}
