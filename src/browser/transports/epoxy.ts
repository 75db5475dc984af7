import init, { EpoxyClient, EpoxyClientOptions } from '@mercuryworkshop/epoxy-tls/epoxy';
import { CLOSE_REASONS, decodePacket, encodePacket, type Packet } from '../../protocol/wisp.js';
import { collectHeaders, hasBody } from './headers.js';
import type { ByteStream, CoreOptions, Dial, RawHeaders, TlsCore } from './types.js';

/** Credit that epoxy never uses up. The real connection keeps to the relay's. */
const ENDLESS_CREDIT = 0x3fffffff;

/** Epoxy speaks only Wisp, so it gets a relay in memory, which never drops and dials through ours. */
function relayInMemory(dial: Dial): { read: ReadableStream<ArrayBuffer>; write: WritableStream<Uint8Array> } {
  const streams = new Map<number, ByteStream>();
  let reply: (packet: Packet) => void;
  const read = new ReadableStream<ArrayBuffer>({
    start(controller) {
      reply = (packet) => controller.enqueue(encodePacket(packet).buffer as ArrayBuffer);
      reply({ type: 'continue', streamId: 0, credit: ENDLESS_CREDIT });
    },
  });
  const write = new WritableStream<Uint8Array>({
    write(bytes) {
      const packet = decodePacket(bytes);
      const { streamId } = packet;
      if (packet.type === 'data') streams.get(streamId)?.write(packet.payload);
      if (packet.type === 'close') {
        streams.get(streamId)?.close();
        streams.delete(streamId);
      }
      if (packet.type !== 'connect') return;
      const stream = dial(packet.host.replace(/^\[|\]$/g, ''), packet.port, {
        data: (payload) => reply({ type: 'data', streamId, payload }),
        close() {
          streams.delete(streamId);
          reply({ type: 'close', streamId, reason: CLOSE_REASONS.voluntary.code });
        },
      });
      streams.set(streamId, stream);
    },
  });
  return { read, write };
}

export async function createCore({ dial, locate, roots }: CoreOptions): Promise<TlsCore> {
  await init({ module_or_path: locate('epoxy/epoxy.wasm') });

  // Once a site has closed an idle connection, epoxy hands the next request to it and waits for ever.
  // So each origin has a client of its own, which is set aside with its pool at the first such close.
  const clients = new Map<string, EpoxyClient>();
  function clientFor(origin: string): EpoxyClient {
    const known = clients.get(origin);
    if (known) return known;
    const dialAndWatch: Dial = (host, port, { data, close }) =>
      dial(host, port, {
        data,
        close() {
          if (clients.get(origin) === client) clients.delete(origin);
          close();
        },
      });
    const options = Object.assign(new EpoxyClientOptions(), {
      user_agent: navigator.userAgent,
      pem_files: roots,
      wisp_v2: false,
    });
    const client = new EpoxyClient(() => relayInMemory(dialAndWatch), options);
    clients.set(origin, client);
    return client;
  }

  return {
    request: ({ url, method, headers, body, signal }) =>
      new Promise((resolve, reject) => {
        // Epoxy takes no signal: the answer to a cancelled request is dropped when it comes.
        const abort = (): void => reject(signal?.reason);
        signal?.addEventListener('abort', abort);
        clientFor(url.origin)
          .fetch(url.href, { method, headers, body: body?.buffer, redirect: 'manual' })
          .then((response) => {
            const { status, statusText, rawHeaders } = response as Response & { rawHeaders: RawHeaders };
            const wanted = hasBody(method, status) && !signal?.aborted;
            if (!wanted) void response.body?.cancel();
            resolve({
              status,
              statusText,
              headers: collectHeaders(Object.entries(rawHeaders)),
              body: wanted ? response.body : null,
            });
          })
          .catch(reject)
          .finally(() => signal?.removeEventListener('abort', abort));
      }),

    async connectTls(host, port, events) {
      const { read, write } = await clientFor('sockets').connect_tls(
        `https://${host.includes(':') ? `[${host}]` : host}:${port}`,
      );
      const [writer, ours] = [write.getWriter(), new AbortController()];
      const ended = (): void => void (ours.signal.aborted || events.close());
      read.pipeTo(new WritableStream({ write: events.data }), ours).then(ended, ended);
      return {
        write: (bytes) => void writer.write(bytes).catch(() => {}),
        close() {
          writer.close().catch(() => {});
          ours.abort();
        },
      };
    },
  };
}
