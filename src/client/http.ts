import { Readable, type Duplex } from 'node:stream';
import type { Socket } from 'node:net';
import { Client } from 'undici';
import { blame, type Peer } from './errors.js';
import { failAfterData } from './streams.js';
import { pairUp } from './headers.js';
import { interrupted, waitFor } from './limits.js';
import type { Reply, RequestOptions } from './types.js';

const BODY_BUFFER = 1024 * 1024;
/** Bare carries the destination's headers inside its own, so this is twice what browsers accept. */
const MAX_HEADERS = 512 * 1024;

/** One HTTP/1.1 exchange by undici on an open connection, which ends with it. `source` is blamed for a slow or broken response. */
export function exchange(
  socket: Duplex,
  peer: Peer,
  options: RequestOptions,
  source: Peer = peer,
): Promise<Omit<Reply, 'timings'>> {
  const { method = 'GET', headers = [], signal } = options;
  let used = false;
  const client = new Client(peer.url.origin, {
    connect(_target, done) {
      const spent = used || socket.destroyed;
      used = true;
      const lost = socket.errored ?? Object.assign(new Error('closed'), { code: 'ECONNRESET' });
      queueMicrotask(() => (spent ? done(lost, null) : done(null, socket as Socket)));
    },
    headersTimeout: 0,
    bodyTimeout: 0,
    maxHeaderSize: MAX_HEADERS,
  });
  const abandon = (): void => {
    socket.destroy();
    void client.destroy();
  };

  const reply = new Promise<Omit<Reply, 'timings'>>((resolve, reject) => {
    let body: Readable | undefined;
    const path = peer.url.href.slice(peer.url.href.indexOf('/', peer.url.protocol.length + 2)).split('#')[0]!;
    client.dispatch(
      { path, method, headers: headers.flat(), body: options.body },
      {
        onConnect() {},
        onHeaders(status, raw, resume, statusText) {
          if (status < 200) return true;
          const onAbort = (): void => void body?.destroy(interrupted(signal!, source, 'finish its response'));
          signal?.addEventListener('abort', onAbort);
          body = new Readable({
            highWaterMark: BODY_BUFFER,
            read: () => resume(),
            destroy(error, done) {
              signal?.removeEventListener('abort', onAbort);
              abandon();
              done(error);
            },
          });
          // It may fail before its reader comes, who then finds the error on it.
          body.on('error', () => {});
          resolve({ status, statusText, headers: pairUp(raw), body });
          return true;
        },
        onData: (chunk) => body!.push(chunk),
        onComplete: () => void body!.push(null),
        onError: (error) => (body ? failAfterData(body, blame(error, source)) : reject(blame(error, peer))),
      },
    );
  });
  return waitFor(reply, { peer: source, what: 'answer', abandon }, options);
}
