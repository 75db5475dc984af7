import type { IncomingHttpHeaders } from 'node:http';
import { finished, type Readable } from 'node:stream';
import { percentDecodeBytes } from '../../web/bytes.js';
import type { Lease } from './budget.js';
import { VisitError } from './failures.js';
import { hideId } from './hide-id.js';
import { decompress } from './rewrite/decompress.js';
import type { Traffic } from './traffic.js';
import type { Visit } from './visit.js';

const MAX_WRAPPED_BYTES = 48 * 1024 * 1024;
/** A body up to this size is kept, so that it can be sent again when the site asks for a login. */
const MAX_REPLAYED_BYTES = 1024 * 1024;

const tooLarge = (): VisitError =>
  new VisitError(
    413,
    'engine',
    'too-large',
    'This request is too large for a session.',
    'Try another engine.',
  );

/** Past a limit it rejects and stops listening, so that the source can still be drained or destroyed. */
export function readAll(
  source: Readable,
  lease: Lease,
  maxBytes: number,
  refusal: () => Error = tooLarge,
): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    const onData = (chunk: Buffer): void => {
      try {
        if ((size += chunk.length) > maxBytes) throw refusal();
        lease.resize(size);
        chunks.push(chunk);
      } catch (error) {
        source.off('data', onData);
        chunks.length = 0;
        reject(error);
      }
    };
    finished(source.on('data', onData), { writable: false }, (error) =>
      error ? reject(error) : resolve(Buffer.concat(chunks.splice(0))),
    );
    source.resume();
  });
}

/** A ProxyFrame's body comes as the one file of a form, under the name of its type. */
function unwrap(form: Buffer, headers: IncomingHttpHeaders): Buffer {
  const head = form.toString('latin1', 0, 2048);
  const [whole, boundary, type] = /^(--.+)\r\n.*? name="([^"]+)".*\r\n(?:.+\r\n)*\r\n/.exec(head) ?? [];
  const end = whole ? form.lastIndexOf(`\r\n${boundary}--`) : -1;
  if (!whole || end < whole.length)
    throw new VisitError(400, 'address', 'bad-form', 'This form cannot be read.', 'Send it again.');
  delete headers['transfer-encoding'];
  headers['content-type'] = percentDecodeBytes(type!);
  headers['content-length'] = String(end - whole.length);
  return form.subarray(whole.length, end);
}

export type Body = Buffer | Readable;

/** The body to send on. */
export async function bodyOf(
  { request, flags, id, url, session }: Visit,
  traffic: Traffic,
): Promise<Body | undefined> {
  const { headers } = request;
  const length = Number(headers['content-length']);
  if (!('transfer-encoding' in headers || length > 0)) return undefined;
  const body = request.pipe(traffic.meter('bytesUp')).pipe(hideId(id));
  request.once('close', () => request.complete || body.destroy());
  if (flags === 'b') return unwrap(await readAll(body, traffic.lease, MAX_WRAPPED_BYTES), headers);
  const hasLogin = url.username || url.password || session.logins.some(({ origin }) => origin === url.origin);
  return hasLogin && length <= MAX_REPLAYED_BYTES ? readAll(body, traffic.lease, MAX_REPLAYED_BYTES) : body;
}

/** A small JSON body from the client in a page. Undefined if it is not JSON. */
export async function messageOf({ request }: Visit, traffic: Traffic): Promise<unknown> {
  const text = String(await readAll(request, traffic.lease, 64 * 1024));
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** The first bytes of a response, decompressed. The body keeps them. */
export async function peek(body: Readable, compression: string): Promise<Uint8Array> {
  const start = await new Promise<Buffer>((resolve) => {
    const stop = finished(body, { writable: false }, () => resolve(Buffer.alloc(0)));
    body.once('data', (chunk: Buffer) => {
      stop();
      body.pause().unshift(chunk);
      resolve(chunk);
    });
    body.resume();
  });
  try {
    return decompress(start.subarray(0, 1024), compression, 1024 * 1024);
  } catch {
    return new Uint8Array();
  }
}
