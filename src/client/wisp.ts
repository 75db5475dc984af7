import { once } from 'node:events';
import { endpointOf, type Dial } from './connect.js';
import { stopwatch, waitFor } from './limits.js';
import { streamRoute } from './stream-route.js';
import type { Route } from './types.js';
import { WispConnection, type WispOptions } from './wisp-connection.js';

/** Through a Wisp relay. All exchanges share one WebSocket, opened at the first and again after a drop. */
export function wispRoute(url: URL, settings: WispOptions = {}): Route {
  const closed = new AbortController();
  let opening: Promise<WispConnection> | undefined;
  let current: WispConnection | undefined;

  const dial: Dial = async (peer, limits, timings) => {
    if (!current || current.failure) {
      const elapsed = stopwatch();
      // Each exchange bounds its own wait, so that one's deadline does not end the handshake for the rest.
      opening ??= WispConnection.open(url, { ...settings, timeout: limits.timeout, signal: closed.signal })
        .then((connection) => (current = connection))
        .finally(() => (opening = undefined));
      await waitFor(opening, { peer: { layer: 'relay', url }, what: 'answer' }, { ...limits, timeout: 0 });
      timings.relay = elapsed();
    }
    const elapsed = stopwatch();
    const { host, port } = endpointOf(peer.url);
    const stream = current!.openStream(host, port);
    if (current!.confirmsStreams) {
      const confirmed = once(stream, 'confirmed');
      await waitFor(
        confirmed,
        { peer, what: 'accept the connection', abandon: () => stream.destroy() },
        limits,
      );
      timings.connect = elapsed();
    }
    return stream;
  };

  const close = (): void => {
    closed.abort();
    current?.close();
  };
  return streamRoute('wisp', dial, settings, close);
}
