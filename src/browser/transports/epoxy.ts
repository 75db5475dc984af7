import init, { EpoxyClient, EpoxyClientOptions } from '@mercuryworkshop/epoxy-tls/epoxy';
import { CLOSE_REASONS, decodePacket, encodePacket, type Packet } from '../../protocol/wisp.js';
import { brotliDecoder } from './brotli.js';
import { createHttpClient } from './http1.js';
import type { ByteStream, CoreOptions, Dial, TlsCore } from './types.js';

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

function clientOn(dial: Dial, roots: string[] = []): EpoxyClient {
  const options = Object.assign(new EpoxyClientOptions(), { pem_files: roots, wisp_v2: false });
  return new EpoxyClient(() => relayInMemory(dial), options);
}

export async function createCore({ dial, locate, roots }: CoreOptions): Promise<TlsCore> {
  await init({ module_or_path: locate('epoxy/epoxy.wasm') });
  const client = clientOn(dial, roots);

  const connectTls: TlsCore['connectTls'] = async (host, port, events) => {
    const { read, write } = await client.connect_tls(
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
  };
  const decodeBrotli = brotliDecoder(async (url, dial) => (await clientOn(dial).fetch(url.href, {})).body!);
  return { request: createHttpClient({ dial, connectTls, decodeBrotli }), connectTls };
}
