// Reads an HTTP response that came where a WebSocket or a Bare response was due.
import type { Readable } from 'node:stream';
import {
  CHECK_PEER,
  ClientError,
  LOGIN_FIX,
  nameOf,
  peerError,
  type Rejection,
  type Peer,
} from './errors.js';
import { headerValue } from './headers.js';
import type { HeaderList } from './types.js';

const MAX_BODY = 16 * 1024;
const MAX_WAIT = 3000;

/** The status already tells the failure, so a body that stalls or breaks is taken as far as it came. */
export function readRejection(status: number, headers: HeaderList, stream: Readable): Promise<Rejection> {
  return new Promise((resolve) => {
    let body = Buffer.alloc(0);
    const finish = (): void => {
      clearTimeout(timer);
      stream.destroy();
      resolve({ status, headers, body: body.toString('utf8', 0, MAX_BODY) });
    };
    const timer = setTimeout(finish, MAX_WAIT);
    stream.on('error', finish).on('end', finish);
    stream.on('data', (chunk: Buffer) => {
      body = Buffer.concat([body, chunk]);
      if (body.length >= MAX_BODY) finish();
    });
  });
}

function gist({ headers, body }: Rejection): string {
  const location = headerValue(headers, 'location');
  if (location) return ` with a redirect to ${location}`;
  if (/^\s*</.test(body)) return ' with HTML';
  let text = body;
  try {
    text = String((JSON.parse(body) as { message?: unknown }).message ?? '');
  } catch {
    // It is plain text.
  }
  text = text.replace(/\s+/g, ' ').trim().replace(/\.$/, '').slice(0, 200);
  return text && ` ("${text}")`;
}

export function wrongResponse(peer: Peer, response: Rejection, due: string): ClientError {
  const what = `answered ${response.status}${gist(response)}`;
  if (peer.layer === 'destination') {
    return peerError(peer, 'handshake', `${what}, not ${due}`, 'Check the path and the headers.', {
      response,
    });
  }
  const message = `${nameOf(peer)} ${what}.`;
  if (response.status === 401 || response.status === 407) {
    return new ClientError({ layer: 'login', code: 'unauthorized', message, fix: LOGIN_FIX, response });
  }
  if (response.status === 429)
    return peerError(peer, 'throttled', what, 'Wait, or raise its limits.', { response });
  return peerError(peer, 'handshake', `${what}, not ${due}`, CHECK_PEER.relay, { response });
}
