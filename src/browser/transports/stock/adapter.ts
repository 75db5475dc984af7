// Our transports in the shape that bare-mux loads, with the stock packages' constructor arguments.
import type { TransportName } from '../../../protocol/names.js';
import { createNetwork } from '../network.js';
import type { CoreModule, Network, RawHeaders } from '../types.js';

export class BareMuxTransport {
  ready = false;
  readonly #network: Network;

  constructor(transport: TransportName, relay: string | URL | undefined, core?: CoreModule) {
    if (!relay) throw new TypeError(`The ${transport} transport needs the URL of its relay.`);
    const url = new URL(relay, location.href).href;
    this.#network = createNetwork(
      { transport, wisp: url.replace(/^http/, 'ws'), bare: url },
      { load: async () => core!, locate: (path) => new URL(`../${path}`, import.meta.url).href },
    );
  }

  async init(): Promise<void> {
    await this.#network.ready();
    this.ready = true;
  }

  async meta(): Promise<void> {}

  request(
    url: URL,
    method: string,
    body: BodyInit | null,
    headers: RawHeaders,
    signal?: AbortSignal | null,
  ): Promise<unknown> {
    return this.#network.request({
      url,
      method,
      body,
      headers: flatten(headers),
      signal: signal ?? undefined,
    });
  }

  connect(
    url: URL,
    protocols: string[],
    headers: RawHeaders,
    onopen: (protocol: string) => void,
    onmessage: (data: string | ArrayBuffer) => void,
    onclose: (code: number, reason: string) => void,
    onerror: (message: string) => void,
  ): [send: (data: string | ArrayBuffer | Blob) => void, close: (code?: number, reason?: string) => void] {
    const socket = this.#network.connect(url, protocols, flatten(headers), {
      open: onopen,
      message: onmessage,
      close(code, reason) {
        if (code === 1006) onerror('The connection failed.');
        onclose(code, reason);
      },
    });
    // A Blob is read later, and must not be overtaken.
    let queue = Promise.resolve();
    return [
      (data) =>
        void (queue = queue.then(async () =>
          socket.send(data instanceof Blob ? await data.arrayBuffer() : data),
        )),
      (code, reason) => void queue.then(() => socket.close(code, reason)),
    ];
  }
}

function flatten(headers: RawHeaders | undefined): Record<string, string> {
  return Object.fromEntries(
    Object.entries(headers ?? {}).map(([name, value]) => [name.toLowerCase(), [value].flat().join(', ')]),
  );
}
