import { TRANSPORTS, type TransportName } from '../../protocol/names.js';
import { asProxyError, ProxyError } from '../errors.js';
import { openBare } from './bare.js';
import { failure } from './failures.js';
import type {
  BufferedRequest,
  CoreModule,
  Dial,
  Link,
  Network,
  NetworkSettings,
  RawRequest,
  Socket,
  TlsCore,
} from './types.js';
import { WispConnection } from './wisp-connection.js';
import { whyNoWebSocket, wispLink } from './wisp.js';

export interface Surroundings {
  load(name: 'libcurl' | 'epoxy'): Promise<CoreModule>;
  locate(path: string): string;
  /** `why` is set when the transport is not the first choice. */
  onTransport?(name: TransportName, why?: string): void;
}

const IDEMPOTENT = new Set(['GET', 'HEAD', 'OPTIONS', 'PUT', 'DELETE']);
/** `auto` has somewhere else to go, so it waits less. */
const HANDSHAKE_MS = { auto: 4000, named: 15_000 };
/** How long to wait between tries while a server that was there restarts. */
const RETRY_MS = [100, 300, 600, 1000, 2000];

/** The name and password in a URL. Of the transports, only libcurl would send them by itself. */
function basicAuthorization({ username, password }: URL): string {
  const bytes = `${username}:${password}`.replace(/%([\da-f]{2})/gi, (_, hex: string) =>
    String.fromCharCode(parseInt(hex, 16)),
  );
  return `Basic ${btoa(bytes)}`;
}

async function buffer({ body, ...request }: RawRequest): Promise<BufferedRequest> {
  const headers = Object.fromEntries(
    Object.entries(request.headers).map(([name, value]) => [name.toLowerCase(), value]),
  );
  const source = new Response(body);
  const bytes = new Uint8Array(await source.arrayBuffer());
  const type = source.headers.get('content-type');
  if (type) headers['content-type'] ??= type;
  headers['user-agent'] ??= navigator.userAgent;
  // The transport offers only the encodings that it can decode, and counts the bytes itself.
  delete headers['accept-encoding'];
  delete headers['content-length'];
  if (bytes.length === 0 && /^(POST|PUT|PATCH)$/.test(request.method)) headers['content-length'] = '0';
  const url = new URL(request.url);
  if (url.username || url.password) headers.authorization ??= basicAuthorization(url);
  Object.assign(url, { hash: '', username: '', password: '' });
  return { ...request, url, headers, body: bytes.length > 0 ? bytes : null };
}

export function createNetwork(
  settings: NetworkSettings,
  { load, locate, onTransport }: Surroundings,
): Network {
  const { transport, wisp, bare, roots = [] } = settings;
  const auto = transport === 'auto';
  const cores = new Map<string, TlsCore>();
  let connection: WispConnection;
  let current: Promise<Link> | undefined;
  let hasWorked = false;
  // A core outlives its connection, so it dials through whichever is the latest.
  const dial: Dial = (host, port, events) => connection.dial(host, port, events);

  async function openWisp(relay: string): Promise<[Link, string?]> {
    const opened = await WispConnection.open(relay, settings, HANDSHAKE_MS[auto ? 'auto' : 'named']);
    if (!opened) throw await whyNoWebSocket(relay, settings);
    connection = opened;
    let problem: ProxyError | undefined;
    for (const name of TRANSPORTS) {
      if (name === 'bare' || (!auto && name !== transport)) continue;
      try {
        const core = cores.get(name) ?? (await (await load(name)).createCore({ dial, locate, roots }));
        cores.set(name, core);
        return [wispLink(name, core, opened), problem?.message];
      } catch (error) {
        problem = failure('transport-load', `${name}: ${(error as Error).message ?? error}`);
      }
    }
    opened.close();
    throw problem;
  }

  async function choose(): Promise<[Link, string?]> {
    if (transport === 'bare' || (auto && !wisp)) {
      if (!bare) throw failure('relay-off', transport);
      return [await openBare(bare, settings)];
    }
    if (!wisp) throw failure('relay-off', transport);
    try {
      return await openWisp(wisp);
    } catch (error) {
      const problem = asProxyError(error, 'transport');
      if (!auto || !bare || problem.layer === 'login') throw problem;
      const link = await openBare(bare, settings).catch(() => Promise.reject(problem));
      // A server that came back between the two tries is no reason to show it the traffic.
      const wasDown =
        problem.code === 'relay-unreachable' || (hasWorked && problem.code === 'websocket-blocked');
      return wasDown ? openWisp(wisp).catch(() => [link, problem.message]) : [link, problem.message];
    }
  }

  async function open(tries = 0): Promise<Link> {
    try {
      const [link, why] = await choose();
      hasWorked = true;
      onTransport?.(link.name, why);
      return link;
    } catch (error) {
      const restarting =
        hasWorked && ['relay-unreachable', 'websocket-blocked'].includes((error as ProxyError).code);
      if (!restarting || tries === RETRY_MS.length) throw error;
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS[tries]));
      return open(tries + 1);
    }
  }

  function link(): Promise<Link> {
    const forget = (): void => void (current = undefined);
    return (current ??= open().then(
      (opened) => {
        if (opened.closed.aborted) forget();
        else opened.closed.addEventListener('abort', forget);
        return opened;
      },
      (error: unknown) => {
        forget();
        throw error;
      },
    ));
  }

  return {
    ready: async () => (await link()).name,
    close: () =>
      void current?.then(
        (opened) => opened.close(),
        () => {},
      ),

    async request(raw) {
      const request = await buffer(raw);
      for (let mayRepeat = IDEMPOTENT.has(request.method); ; mayRepeat = false) {
        const used = await link();
        try {
          return await used.request(request);
        } catch (error) {
          if (!(error instanceof ProxyError) || error.code !== 'relay-dropped') throw error;
          used.close();
          if (!mayRepeat) throw error;
        }
      }
    },

    connect(url, protocols, headers, events) {
      const socket: Promise<Socket | void> = link()
        .then((opened) =>
          opened.connect(url, protocols, { 'user-agent': navigator.userAgent, ...headers }, events),
        )
        .catch(() => events.close(1006, ''));
      return {
        send: (data) => void socket.then((opened) => opened?.send(data)),
        close: (code, reason) => void socket.then((opened) => opened?.close(code, reason)),
      };
    },
  };
}
