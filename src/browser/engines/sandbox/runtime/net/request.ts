import { joinBytes } from '../../../../transports/bytes.js';
import type { FetchMessage, Head } from '../../messages.js';
import { here, nextId, on, send } from '../context.js';

export type Outgoing = Partial<Omit<FetchMessage, 'type' | 'id'>> & { url: string };

export interface Incoming {
  head: Head;
  body: ReadableStream<Uint8Array<ArrayBuffer>>;
}

interface Receiver {
  head?(head: Head): void;
  chunk(bytes: Uint8Array<ArrayBuffer>): void;
  end(error?: unknown): void;
}

const DEFAULTS = {
  method: 'GET',
  headers: [],
  body: null,
  mode: 'cors',
  credentials: 'same-origin',
  redirect: 'follow',
  destination: '',
  keepalive: false,
} satisfies Partial<Outgoing>;
/** The host is told of what has been read in steps of this size. */
const RECEIPT = 1 << 18;

const receivers = new Map<number, Receiver>();

function end(id: number, error?: unknown): void {
  receivers.get(id)?.end(error);
  receivers.delete(id);
}

function abort(id: number, reason: unknown): void {
  if (receivers.has(id)) send({ type: 'abort', id });
  end(id, reason);
}

/** The body that the host sends under an id. */
export function receiveBody(
  id: number,
  onHead?: Receiver['head'],
  onError?: (error: unknown) => void,
): Incoming['body'] {
  let unreported = 0;
  return new ReadableStream(
    {
      start(controller) {
        receivers.set(id, {
          head: onHead,
          chunk: (bytes) => ((unreported += bytes.length), controller.enqueue(bytes)),
          end: (error) =>
            error === undefined ? controller.close() : (onError?.(error), controller.error(error)),
        });
      },
      pull() {
        if (unreported < RECEIPT) return;
        send({ type: 'read', id, bytes: unreported });
        unreported = 0;
      },
      cancel() {
        if (receivers.delete(id)) send({ type: 'abort', id });
      },
    },
    { highWaterMark: 1 },
  );
}

export function request(outgoing: Outgoing, signal?: AbortSignal): Promise<Incoming> {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const id = nextId();
    const body: Incoming['body'] = receiveBody(id, (head) => resolve({ head, body }), reject);
    signal?.addEventListener('abort', () => abort(id, signal.reason));
    const referrerPolicy = outgoing.referrerPolicy || here.referrerPolicy();
    send(
      { ...DEFAULTS, ...outgoing, referrerPolicy, type: 'fetch', id },
      outgoing.body ? [outgoing.body] : [],
    );
  });
}

export async function eachChunk(
  body: Incoming['body'],
  take: (bytes: Uint8Array<ArrayBuffer>) => void,
): Promise<void> {
  const reader = body.getReader();
  try {
    for (let read = await reader.read(); !read.done; read = await reader.read()) take(read.value);
  } catch (error) {
    reader.cancel().catch(() => {});
    throw error;
  }
}

export async function readAll(body: Incoming['body']): Promise<Uint8Array<ArrayBuffer>> {
  const chunks: Uint8Array[] = [];
  await eachChunk(body, (chunk) => chunks.push(chunk));
  return joinBytes(chunks);
}

on('head', ({ id, head }) => receivers.get(id)?.head?.(head));
on('chunk', ({ id, bytes }) => receivers.get(id)?.chunk(bytes));
on('end', ({ id, error }) =>
  end(id, error === undefined ? undefined : new TypeError('Failed to fetch', { cause: error })),
);
