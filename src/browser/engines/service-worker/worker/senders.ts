// Who asks. To the browser every proxied request is same-origin, so the rules need to be told.
import type { Client } from '../../../../web/request.js';
import { isHttp, parseUrl, withoutFragment } from '../../../../web/url.js';
import type { Claim, PageMessage, Sender } from '../wire.js';
import type { State } from './state.js';
import { scope } from './types.js';

/** A page that is busy must not hold up a request for ever. */
const REPLY_MS = 3000;
/** One in another tab may be frozen. */
const CLAIM_MS = 700;

export interface Initiator extends Pick<Sender, 'encoding' | 'charsets'> {
  /** Undefined where the visitor gave the URL. */
  client?: Client;
  referrer?: URL;
  userActivated?: boolean;
  /** The `download` attribute of the link that was followed. */
  download?: string;
}

export function ask<Reply>(page: globalThis.Client, message: PageMessage): Promise<Reply | undefined> {
  const { port1, port2 } = new MessageChannel();
  page.postMessage(message, [port2]);
  return new Promise<Reply | undefined>((resolve) => {
    port1.onmessage = ({ data }) => resolve(data);
    setTimeout(resolve, REPLY_MS);
  }).finally(() => port1.close());
}

export class Senders {
  constructor(
    private readonly state: State,
    private readonly realUrl: (proxied?: string) => URL | undefined,
  ) {}

  /** The open pages in which our runtime runs. */
  async pages(): Promise<[WindowClient, Sender][]> {
    return (await scope.clients.matchAll({ type: 'window' })).flatMap((page) => {
      const sender = this.state.senders.get(page.id);
      return sender?.encoding ? [[page, sender]] : [];
    });
  }

  /** One that is not known gets an opaque origin, and so no more than any other site. */
  async of({ clientId, request }: Pick<FetchEvent, 'clientId' | 'request'>): Promise<Sender> {
    const known = this.state.senders.get(clientId);
    if (known) return known;
    const url =
      this.realUrl((await scope.clients.get(clientId))?.url) ??
      this.realUrl(request.referrer) ??
      // A shared worker's first request has no client, and only its own origin may make it.
      (request.destination === 'sharedworker' ? this.realUrl(request.url) : undefined);
    return { url: url?.href ?? '', origin: url?.origin ?? 'null', ancestors: [] };
  }

  /** Notes the document or worker that a request is for, before it can ask for anything. */
  add(id: string, url: URL | undefined, { client }: Initiator): Sender {
    const origin = !url || url.protocol === 'blob:' ? client?.origin : url.origin;
    const sender = { url: url?.href ?? '', origin: origin ?? 'null', ancestors: client?.ancestors ?? [] };
    if (id) this.state.senders.set(id, sender);
    return sender;
  }

  async initiatorOf(event: FetchEvent): Promise<Initiator> {
    const { request } = event;
    // For a font or an import it is the style sheet or module.
    const referrer = this.realUrl(request.referrer);
    if (request.mode !== 'navigate') {
      const { url, origin, ancestors, ...encodings } = await this.of(event);
      const client = { origin, ancestors };
      return { ...encodings, client, referrer: request.referrer ? (referrer ?? parseUrl(url)) : undefined };
    }
    // A front end has set its frame's `src`.
    if (request.referrer && !referrer && !/^(strict-)?origin$/.test(request.referrerPolicy)) return {};
    const claim = await this.#claim(request);
    const origin = referrer && isHttp(referrer) ? referrer.origin : (claim?.client.origin ?? 'null');
    const ancestors = request.destination === 'document' ? [] : (claim?.client.ancestors ?? []);
    return {
      client: { origin, ancestors },
      referrer: request.referrer ? (referrer ?? parseUrl(claim?.url ?? '')) : undefined,
      userActivated: claim?.userActivated,
      download: claim?.download,
    };
  }

  /** Whether one of our pages is sure that a navigation is its own. */
  async isClaimed(request: Request): Promise<boolean> {
    return (await this.#claim(request))?.isSure ?? false;
  }

  /** A navigation names neither its frame nor its client, so the pages are asked. */
  async #claim({ url, referrer }: Request): Promise<Claim | undefined> {
    const pages = await this.pages();
    let likeliest: Claim | undefined;
    return new Promise((resolve) => {
      const settle = (): void => resolve(likeliest);
      const replies = pages.map(async ([page]) => {
        const claim = await ask<Claim>(page, { proxyctl: 'navigation', url: withoutFragment(url), referrer });
        if (claim?.isSure) resolve(claim);
        likeliest ??= claim;
      });
      void Promise.all(replies).then(settle);
      setTimeout(settle, CLAIM_MS);
    });
  }
}
