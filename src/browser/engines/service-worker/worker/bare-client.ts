// Both engines reach the network through bare-mux's client. These two translate between it and our carriers.
import { isRedirectStatus } from '../../../../web/redirect.js';
import { collectHeaders, hasBody, toHeaders } from '../../../transports/headers.js';
import type { Carrier, RawHeaders } from '../../../transports/types.js';
import { scope, type Send } from './types.js';

export type BareResponse = Response & { rawHeaders: RawHeaders; finalURL: string };

interface BareInit {
  method?: string;
  headers?: Record<string, string>;
  body?: BodyInit | null;
  redirect?: RequestRedirect;
}

export interface BareClient {
  fetch(url: string | URL, init?: BareInit): Promise<BareResponse>;
}

export interface StockBareClient extends BareClient {
  worker: { sendMessage(message: { type: 'get' }): Promise<{ name: string }> };
  createWebSocket(
    url: URL,
    protocols: string[],
    unused: null,
    headers: object,
  ): WebSocket & { protocols: string };
}

export function asBareClient(send: Send): BareClient {
  return {
    async fetch(target, { method = 'GET', headers = {}, body } = {}) {
      const url = new URL(target);
      if (url.protocol === 'blob:' || url.protocol === 'data:') {
        const blob = await fetch(url);
        return Object.assign(blob, { rawHeaders: Object.fromEntries(blob.headers), finalURL: url.href });
      }
      const raw = await send({ url, method, headers, body });
      const dropBody = isRedirectStatus(raw.status) && 'location' in raw.headers;
      if (dropBody) void raw.body?.cancel();
      const init = { status: raw.status, statusText: raw.statusText, headers: toHeaders(raw.headers) };
      return Object.assign(new Response(dropBody ? null : raw.body, init), {
        rawHeaders: raw.headers,
        finalURL: url.href,
      });
    },
  };
}

function asCarrier(client: StockBareClient): Carrier {
  return {
    async request({ url, method, headers, body }) {
      const response = await client.fetch(url, { method, headers, body, redirect: 'manual' });
      const { status, statusText, rawHeaders } = response;
      return {
        status,
        statusText,
        headers: collectHeaders(Object.entries(rawHeaders)),
        body: hasBody(method, status) ? response.body : null,
      };
    },
    connect(url, protocols, headers, events) {
      const socket = client.createWebSocket(url, protocols, null, headers);
      const over = new AbortController();
      const close = (code: number, reason: string): void => {
        over.abort();
        events.close(code, reason);
      };
      socket.addEventListener('open', () => events.open(socket.protocols || ''), over);
      socket.addEventListener('message', ({ data }) => events.message(data), over);
      socket.addEventListener('close', ({ code, reason }) => close(code || 1005, reason), over);
      socket.addEventListener('error', () => close(1006, ''), over);
      return socket;
    },
  };
}

const REPLY_MS = 3000;

/**
 * The transport that a front end from a guide has set, or undefined if it has none yet. bare-mux gets its
 * port from an open page and would wait for ever without one, so it is asked with a deadline, once a page.
 */
export function pageCarrier(client: StockBareClient): (newPage: boolean) => Promise<Carrier | undefined> {
  let found: Promise<Carrier | undefined> | undefined;
  async function look(): Promise<Carrier | undefined> {
    if ((await scope.clients.matchAll({ includeUncontrolled: true })).length === 0) return undefined;
    const silence = new Promise<undefined>((resolve) => setTimeout(resolve, REPLY_MS));
    const reply = await Promise.race([client.worker.sendMessage({ type: 'get' }), silence]).catch(
      () => undefined,
    );
    return reply?.name ? asCarrier(client) : undefined;
  }
  return (newPage) => (found = newPage || !found ? look() : found);
}
