import type { Duplex } from 'node:stream';
import type { WebSocket } from 'ws';
import { readRejection } from './responses.js';
import { bareFailure, decodeBareError, parseBareError } from './bare-errors.js';
import { connect, dialTcp, endpointOf } from './connect.js';
import { CHECK_PEER, ClientError, peerError, type Peer } from './errors.js';
import { groupHeaders, headerValue } from './headers.js';
import { stopwatch, waitFor, withLimits } from './limits.js';
import type { HeaderList, Limits, RelayOptions, Route } from './types.js';

/** The most of `x-bare-headers` that the specification puts in one header. */
const MAX_PART = 3072;

export type BareVersion = 1 | 2 | 3;

/** Version 1 cannot split them over several headers. */
export function packHeaders(headers: Record<string, string | string[]>, version: BareVersion): HeaderList {
  const json = JSON.stringify(headers).replace(
    /[^ -~]/g,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
  if (json.length <= MAX_PART || version === 1) return [['x-bare-headers', json]];
  // HTTP trims a value, so a part must not end in a space.
  const parts = json.replaceAll('  ', ' \\u0020').match(new RegExp(`.{0,${MAX_PART - 1}}[^ ]`, 'g'))!;
  return parts.map((part, at) => [`x-bare-headers-${at}`, `;${part}`]);
}

export function unpackHeaders(outer: HeaderList): HeaderList | undefined {
  let json = headerValue(outer, 'x-bare-headers') ?? '';
  for (let at = 0, part; (part = headerValue(outer, `x-bare-headers-${at}`)); at++) json += part.slice(1);
  try {
    return Object.entries(JSON.parse(json) as object).flatMap(([name, values]: [string, unknown]) =>
      [values].flat().map((value): HeaderList[number] => [name, String(value)]),
    );
  } catch {
    return undefined;
  }
}

/** A Bare relay adds no Host of its own. */
function remoteHeaders(url: URL, headers: HeaderList = []): Record<string, string | string[]> {
  return groupHeaders(headerValue(headers, 'host') ? headers : [['Host', url.host], ...headers]);
}

/** Before version 3, a URL travels in four parts. */
function packUrl(url: URL, version: BareVersion): HeaderList {
  if (version === 3) return [['x-bare-url', url.href.split('#')[0]!]];
  return [
    ['x-bare-protocol', url.protocol],
    ['x-bare-host', url.hostname],
    ['x-bare-port', String(endpointOf(url).port)],
    ['x-bare-path', url.pathname + url.search],
  ];
}

/** The destination that a Bare request of any version names. */
export function unpackUrl(headers: HeaderList): URL | undefined {
  const part = (name: string): string | undefined => headerValue(headers, `x-bare-${name}`);
  const url = part('url') ?? `${part('protocol')}//${part('host')}:${part('port')}${part('path')}`;
  return /^(http|ws)s?:/.test(url) && URL.canParse(url) ? new URL(url) : undefined;
}

/** The relay's first message, which gives the subprotocol. */
function opened(socket: WebSocket, relay: Peer, target: URL): Promise<string> {
  return new Promise((resolve, reject) => {
    socket.once('message', (data: Buffer) => {
      try {
        const { type, protocol } = JSON.parse(data.toString()) as Record<string, unknown>;
        if (type === 'open') return resolve(typeof protocol === 'string' ? protocol : '');
      } catch {
        // Reported below.
      }
      reject(peerError(relay, 'protocol', 'did not answer as a Bare v3 server does', CHECK_PEER.relay));
    });
    socket.once('close', (_code, reason) => {
      const bareError = parseBareError(reason.toString());
      if (bareError) return reject(decodeBareError(bareError, relay, target));
      const why = reason.length ? `: ${reason}` : ', and Bare does not say why';
      const message = `The relay could not open a WebSocket to ${target.host}${why}.`;
      reject(new ClientError({ layer: 'destination', code: 'failed', message, fix: 'Try it over Wisp.' }));
    });
  });
}

/** Through a Bare relay, given by its folder, such as `https://proxy.example/bare/`. WebSockets need version 3. */
export function bareRoute(folder: URL, settings: RelayOptions = {}, version: BareVersion = 3): Route {
  const endpoint = new URL(folder);
  endpoint.pathname = `${endpoint.pathname.replace(/\/(v3\/?)?$/, '')}/v${version}/`;
  const relay: Peer = { layer: 'relay', url: endpoint };
  const own = Object.entries(settings.headers ?? {});
  const reach = (limits: Limits): Promise<Duplex> =>
    connect(dialTcp, relay, { ...limits, tls: settings.tls }, {});

  return {
    name: 'bare',
    close() {},

    async request(url, { method = 'GET', headers, body, ...rest } = {}) {
      const { exchange } = await import('./http.js');
      if (method === 'OPTIONS' || (body?.length && (method === 'GET' || method === 'HEAD'))) {
        const what =
          method === 'OPTIONS' ? 'OPTIONS, which the relay answers itself' : `the body of a ${method}`;
        const message = `Bare cannot carry ${what}.`;
        throw new ClientError({ layer: 'relay', code: 'unsupported', message, fix: 'Send it over Wisp.' });
      }
      const [limits, elapsed] = [withLimits(rest, settings), stopwatch()];
      const socket = await reach(limits);
      const relayTime = elapsed();
      const outer: HeaderList = [
        ...own,
        // bare-server-node allows ten keep-alive requests a minute, and counts no others.
        ['connection', 'close'],
        ...packUrl(url, version),
        ...packHeaders(remoteHeaders(url, headers), version),
      ];
      // Otherwise the relay sends the body in chunks, which not every site accepts.
      const forwarded = body ? ['content-length'] : [];
      if (version === 1) outer.push(['x-bare-forward-headers', JSON.stringify(forwarded)]);
      else if (body) outer.push(['x-bare-forward-headers', forwarded.join()]);

      // Once the relay has the request, a wait or a broken body is most likely the destination's doing.
      const blamed: Peer = { layer: 'destination', url };
      const reply = await exchange(socket, relay, { ...limits, method, headers: outer, body }, blamed);
      const status = Number(headerValue(reply.headers, 'x-bare-status'));
      const inner = unpackHeaders(reply.headers);
      if (!status || !inner) {
        throw bareFailure(await readRejection(reply.status, reply.headers, reply.body), relay, url);
      }
      const statusText = headerValue(reply.headers, 'x-bare-status-text') ?? '';
      const timings = { relay: relayTime, firstByte: elapsed() };
      return { status, statusText, headers: inner, body: reply.body, timings };
    },

    async webSocket(url, { headers, protocols = [], ...rest } = {}) {
      const { upgrade } = await import('./upgrade.js');
      const [limits, elapsed] = [withLimits(rest, settings), stopwatch()];
      const connection = await reach(limits);
      const socket = await upgrade(connection, relay, { ...limits, headers: own });
      const relayTime = elapsed();
      const remote = url.href.split('#')[0]!.replace(/^http/, 'ws');
      socket.send(
        JSON.stringify({
          type: 'connect',
          remote,
          protocols,
          headers: remoteHeaders(url, headers),
          forwardHeaders: [],
        }),
      );
      const peer: Peer = { layer: 'destination', url };
      const wait = { peer, what: 'answer the WebSocket handshake', abandon: () => socket.terminate() };
      const protocol = await waitFor(opened(socket, relay, url), wait, limits);
      return { socket, connection, protocol, timings: { relay: relayTime, firstByte: elapsed() } };
    },
  };
}
