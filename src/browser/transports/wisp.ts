// libcurl or epoxy on one connection to a Wisp relay.
import type { CloseReason } from '../../protocol/wisp.js';
import type { ProxyError } from '../errors.js';
import { destinationFailure, failure, statusFailure, type FailureCode } from './failures.js';
import { askRelay, endpoint, type Credentials } from './relay.js';
import type { ByteEvents, ByteStream, Link, TlsCore } from './types.js';
import { connectWebSocket } from './websocket.js';
import type { WispConnection } from './wisp-connection.js';

const CAUSES: Partial<Record<CloseReason, FailureCode>> = {
  invalid: 'unresolved',
  unreachable: 'unresolved',
  timeout: 'timeout',
  idle: 'timeout',
  refused: 'refused',
  throttled: 'relay-busy',
};

/** A browser does not say why a WebSocket failed, but the same URL tells over HTTP. */
export async function whyNoWebSocket(relay: string, credentials: Credentials): Promise<ProxyError> {
  const response = await askRelay(relay, credentials);
  if (!response) return failure('relay-unreachable', relay);
  return [400, 426].includes(response.status)
    ? failure('websocket-blocked', relay)
    : statusFailure(response.status, relay);
}

export function wispLink(name: 'libcurl' | 'epoxy', core: TlsCore, connection: WispConnection): Link {
  async function explain(error: unknown, url: URL): Promise<ProxyError> {
    const [host, port] = endpoint(url);
    // curl resolves these names by itself, and dials the address.
    const dialled = /(^|\.)localhost\.?$/.test(host) ? [host, '127.0.0.1', '::1'] : [host];
    const reason = dialled.map((each) => connection.refusalOf(each, port)).find(Boolean);
    if (reason === 'blocked') {
      const query = new URLSearchParams({ host, port: String(port) });
      const response = await askRelay(
        connection.relay,
        connection.credentials,
        `../proxyctl/explain?${query}`,
      );
      const verdict = (await response?.json().catch(() => null)) as {
        allowed?: boolean;
        rule?: string;
        message?: string;
      } | null;
      if (verdict?.allowed !== false) return failure('blocked', `The relay does not allow ${url.host}.`);
      const { rule = '', message = '' } = verdict;
      return failure('blocked', message.includes(rule) ? message : `${message} (rule: ${rule})`);
    }
    const cause = CAUSES[reason ?? 'unknown'];
    return cause
      ? failure(cause, url.host)
      : destinationFailure(url, (error as Error).message ?? String(error));
  }

  return {
    name,
    closed: connection.closed,
    close: () => connection.close(),

    async request(request) {
      // Ending the request with its connection keeps curl from sending it again by itself.
      const signal = AbortSignal.any([connection.closed, ...(request.signal ? [request.signal] : [])]);
      signal.throwIfAborted();
      const replied = connection.expectReply();
      try {
        return await core.request({ ...request, signal });
      } catch (error) {
        signal.throwIfAborted();
        throw await explain(error, request.url);
      } finally {
        replied();
      }
    },

    connect(url, protocols, headers, events) {
      const open = async (bytes: ByteEvents): Promise<ByteStream> =>
        url.protocol === 'wss:'
          ? core.connectTls(...endpoint(url), bytes)
          : connection.dial(...endpoint(url), bytes);
      return connectWebSocket(open, url, protocols, headers, events);
    },
  };
}
