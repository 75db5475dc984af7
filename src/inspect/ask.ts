// Requests to the server under inspection, made with the doctor's client and failing as inspect's own do.
import { tlsError } from '../client/connect.js';
import { blame, type Peer } from '../client/errors.js';
import { HttpClient, type HttpResponse } from '../client/http-client.js';
import { interrupted } from '../client/limits.js';
import { wrongResponse } from '../client/responses.js';
import { codeOf } from '../errors.js';
import type { Access } from './server.js';

const MAX_WAIT = 15_000;

/** The password goes to the origin of `root` alone. */
export function clientFor(root: URL, { tls, password, timeout, signal }: Access): HttpClient {
  const http = new HttpClient(timeout || MAX_WAIT, tls);
  if (password) http.sendPassword(root, password);
  signal?.addEventListener('abort', () => void http.close(), { signal: http.signal });
  return http;
}

/** A GET of a server's route or file. */
export async function ask(
  access: Access & { root: URL },
  url: URL,
): Promise<HttpResponse & { bytes: Buffer }> {
  const peer: Peer = { layer: 'relay', url, noun: 'server' };
  const http = clientFor(access.root, access);
  const { response, bytes } = await http
    .download(url, { follow: false })
    .catch((error: Error) => {
      if (access.signal?.aborted) throw interrupted(access.signal, peer, 'respond');
      if (error.name === 'TimeoutError') throw interrupted(AbortSignal.abort(error), peer, 'respond');
      const cause = error.cause ?? error;
      throw /SSL|TLS|CERT|SIGNATURE|ISSUER/.test(codeOf(cause) ?? '')
        ? tlsError(cause, peer)
        : blame(cause, peer);
    })
    .finally(() => http.close());
  if (response.status === 401)
    throw wrongResponse(peer, { ...response, headers: Object.entries(response.headers) }, '');
  return { ...response, bytes, body: bytes.toString() };
}

export function jsonOf({ status, body }: HttpResponse): unknown {
  try {
    return status === 200 ? JSON.parse(body) : undefined;
  } catch {
    return undefined;
  }
}
