import { finished, Readable } from 'node:stream';
import type { Lease } from './budget.js';
import { VisitError } from './failures.js';
import { hideId } from './hide-id.js';
import type { Traffic } from './traffic.js';
import type { Visit } from './visit.js';

/** The most that is held in memory of one body. What is only passed on has no limit. */
export const MAX_BYTES = 48 * 1024 * 1024;

export function tooLarge(): VisitError {
  const message = `This is larger than the ${MAX_BYTES >> 20} MiB that can be rewritten.`;
  return new VisitError(502, 'engine', 'too-large', message, 'Try another engine.');
}

/** Past a limit it rejects and stops listening, so that the source can still be drained or destroyed. */
export function readAll(
  source: Readable,
  lease: Lease,
  maxBytes = MAX_BYTES,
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
  });
}

/** The body to send on. With the flag `b` it is a ProxyFrame's, which comes as the one file of a form. */
export async function bodyOf({ request, flags, id }: Visit, traffic: Traffic): Promise<Readable | undefined> {
  const { headers } = request;
  if (!('transfer-encoding' in headers || Number(headers['content-length']) > 0)) return undefined;
  const body = request.pipe(traffic.meter('bytesUp')).pipe(hideId(id));
  request.once('close', () => request.complete || body.destroy());
  if (flags !== 'b') return body;

  const form = await new Response(new Uint8Array(await readAll(body, traffic.lease)), {
    headers: { 'content-type': headers['content-type'] ?? '' },
  })
    .formData()
    .catch(() => undefined);
  const [type, file] = [...(form ?? [])][0] ?? [];
  if (!type || typeof file !== 'object') {
    throw new VisitError(400, 'address', 'bad-form', 'This form cannot be read.', 'Send it again.');
  }
  delete headers['transfer-encoding'];
  Object.assign(headers, { 'content-type': decodeURIComponent(type), 'content-length': String(file.size) });
  return Readable.from([Buffer.from(await file.arrayBuffer())]);
}
