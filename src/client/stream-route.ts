import { connect, dialTcp, type Dial } from './connect.js';
import type { Peer } from './errors.js';
import { stopwatch, withLimits } from './limits.js';
import type { Limits, Route, RouteName, Timings } from './types.js';

/** A route on which we speak TLS, HTTP and WebSocket ourselves, over the byte streams that `dial` opens. */
export function streamRoute(
  name: RouteName,
  dial: Dial,
  limits: Limits = {},
  close: () => void = () => {},
): Route {
  return {
    name,
    close,
    async request(url, given = {}) {
      const options = withLimits(given, limits);
      const { exchange } = await import('./http.js');
      const peer: Peer = { layer: 'destination', url };
      const [timings, elapsed] = [{} as Timings, stopwatch()];
      const reply = await exchange(await connect(dial, peer, options, timings), peer, options);
      return { ...reply, timings: { ...timings, firstByte: elapsed() } };
    },
    async webSocket(url, given = {}) {
      const options = withLimits(given, limits);
      const { upgrade } = await import('./upgrade.js');
      const peer: Peer = { layer: 'destination', url };
      const [timings, elapsed] = [{} as Timings, stopwatch()];
      const connection = await connect(dial, peer, options, timings);
      const socket = await upgrade(connection, peer, options);
      return { socket, connection, protocol: socket.protocol, timings: { ...timings, firstByte: elapsed() } };
    },
  };
}

/** From this machine, with no relay. */
export function directRoute(limits: Limits = {}): Route {
  return streamRoute('direct', dialTcp, limits);
}
