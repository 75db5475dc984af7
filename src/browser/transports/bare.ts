// A client of Bare v3: the server makes the request, and so sees it in the clear.
import type { ProxyError } from '../errors.js';
import { destinationFailure, failure, statusFailure, type FailureCode } from './failures.js';
import { collectHeaders, hasBody } from './headers.js';
import { askRelay, authorization, socketUrl, type Credentials } from './relay.js';
import type { Link, RawHeaders } from './types.js';

/** The spec's limit for one header; a longer value is split over numbered ones. */
const PIECE = 3072;

const CAUSES: Record<string, FailureCode> = {
  HOST_NOT_FOUND: 'unresolved',
  CONNECTION_REFUSED: 'refused',
  CONNECTION_TIMEOUT: 'timeout',
};

function packHeaders(headers: Record<string, string>): Record<string, string> {
  // Spaces are escaped too, since one at the end of a piece would be trimmed.
  const json = JSON.stringify(headers);
  const escape = (pattern: RegExp): string =>
    json.replace(pattern, (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, '0')}`);
  const whole = escape(/[^ -~]/g);
  if (whole.length <= PIECE) return { 'x-bare-headers': whole };
  const pieces = escape(/[^!-~]/g).match(new RegExp(`.{1,${PIECE}}`, 'g')) ?? [];
  return Object.fromEntries(pieces.map((piece, at) => [`x-bare-headers-${at}`, `;${piece}`]));
}

function unpackHeaders(headers: Headers): RawHeaders {
  let json = headers.get('x-bare-headers') ?? '';
  for (let at = 0; headers.has(`x-bare-headers-${at}`); at++)
    json += headers.get(`x-bare-headers-${at}`)!.slice(1);
  return collectHeaders(Object.entries(JSON.parse(json || '{}') as RawHeaders));
}

/** A status that is not the relay's own. nginx has 494, and then 400, for a request's headers. */
async function blameProxy(
  status: number,
  relay: string,
  credentials: Credentials,
  url: URL,
): Promise<ProxyError> {
  if (status === 413) return failure('proxy-body');
  if ([400, 431, 494].includes(status)) return failure('proxy-headers', "request's");
  // It says the same when the server is down.
  if ((status === 502 || status === 504) && (await askRelay(relay, credentials))?.ok)
    return status === 502 ? failure('proxy-headers', "site's response") : failure('proxy-timeout', url.host);
  return statusFailure(status, relay);
}

async function explain(
  response: Response,
  relay: string,
  credentials: Credentials,
  url: URL,
): Promise<ProxyError> {
  const {
    code = '',
    id = '',
    message = code,
  } = (await response.json().catch(() => ({}))) as Record<string, string | undefined>;
  if (id.startsWith('policy.')) return failure('blocked', message);
  const cause = CAUSES[code];
  if (cause) return failure(cause, url.host);
  if (!code) return blameProxy(response.status, relay, credentials, url);
  if ([401, 403, 429].includes(response.status)) return statusFailure(response.status, relay);
  return destinationFailure(url, `${message} (${id})`);
}

export async function openBare(relay: string, credentials: Credentials): Promise<Link> {
  const reply = await askRelay(relay, credentials);
  if (!reply) throw failure('relay-unreachable', relay);
  const about = (await reply.json().catch(() => null)) as { versions?: string[] } | null;
  if (!about?.versions?.includes('v3')) throw statusFailure(reply.status, relay);
  const endpoint = new URL('v3/', relay).href;
  const lifetime = new AbortController();

  return {
    name: 'bare',
    closed: lifetime.signal,
    close: () => lifetime.abort(failure('relay-dropped')),

    async request({ url, method, headers, body, signal }) {
      const response = await fetch(endpoint, {
        method,
        body,
        signal,
        cache: 'no-store',
        headers: {
          ...authorization(credentials),
          'x-bare-url': url.href,
          ...packHeaders({ ...headers, host: url.host }),
        },
      }).catch(() => {
        signal?.throwIfAborted();
        throw failure('relay-dropped');
      });
      const status = Number(response.headers.get('x-bare-status'));
      if (!status) throw await explain(response, relay, credentials, url);
      return {
        status,
        statusText: response.headers.get('x-bare-status-text') ?? '',
        headers: unpackHeaders(response.headers),
        body: hasBody(method, status) ? response.body : null,
      };
    },

    connect(url, protocols, headers, events) {
      const socket = new WebSocket(socketUrl(endpoint, credentials));
      let open = false;
      socket.binaryType = 'arraybuffer';
      socket.onopen = () => {
        const all = { ...headers, host: url.host, connection: 'Upgrade', upgrade: 'websocket' };
        socket.send(
          JSON.stringify({ type: 'connect', remote: url.href, protocols, headers: all, forwardHeaders: [] }),
        );
      };
      socket.onmessage = ({ data }: MessageEvent<string | ArrayBuffer>) => {
        if (open) return events.message(data);
        open = true;
        const { protocol = '', setCookies } = JSON.parse(data as string) as {
          protocol?: string;
          setCookies?: string[];
        };
        events.open(protocol, setCookies);
      };
      socket.onclose = ({ code, reason }) => (open ? events.close(code, reason) : events.close(1006, ''));
      return { send: (data) => socket.send(data), close: (code, reason) => socket.close(code, reason) };
    },
  };
}
