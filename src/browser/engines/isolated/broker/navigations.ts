// Fetches documents, and gets each to the worker of the host on which it is to be shown.
import { errorPage } from '../../../../protocol/error-page.js';
import { isFormType } from '../../../../web/cors.js';
import { filenameOf, isDownload } from '../../../../web/download.js';
import { contentTypeOf, essenceOf } from '../../../../web/mime.js';
import type { Client } from '../../../../web/request.js';
import { sniffType } from '../../../../web/sniff.js';
import { isHttp, withoutCredentials, withoutFragment } from '../../../../web/url.js';
import { asProxyError, type ProxyError } from '../../../errors.js';
import { discard, peek, wholeIfHere } from '../../../network/bodies.js';
import { proxiedFetch, type ProxiedRequest, type RequestBody } from '../../../network/fetch.js';
import type { RawResponse } from '../../../transports/types.js';
import { sleep, within } from '../channel.js';
import type { BrokerForPage, Delivery, Reply, WorkerRequest } from '../messages.js';
import { parseGoUrl, pathOf, toSite, type Placement } from '../urls.js';
import { asDocument, isSandboxed } from './documents.js';
import type { Sites } from './sites.js';
import type { Tab } from './tab.js';
import type { EngineHost, FormData } from '../../types.js';
import type { Page } from './page.js';
import { referrerOf, sender, untyped } from './requests.js';
import { REPLY_MS, type SiteHost } from './site-host.js';

const ACCEPT = 'text/html,application/xhtml+xml,application/xml;q=0.9,image/avif,image/webp,*/*;q=0.8';
/** A browser does not stop a worker so soon after it has had a message. */
const FRESH_MS = 5000;
const INTENT_MS = 10_000;
/** How long an announcement may trail the request that it is about. */
const LATE_INTENT_MS = 50;

export interface Navigation {
  url: URL;
  method?: string;
  headers?: Record<string, string>;
  body?: RequestBody;
  /** Undefined where the visitor gave the URL. */
  client?: Client;
  referrer?: URL;
  referrerPolicy?: string;
  /** The site whose sandboxed frame this is. */
  embedder?: SiteHost;
  /** It is known to be the ProxyFrame's own frame that navigates, or known not to be. */
  isTab?: boolean;
  signal?: AbortSignal;
}

interface Intent {
  page: Page;
  url: string;
  placement: Placement;
  at: number;
}

async function save(frame: EngineHost, url: URL, response: RawResponse, name?: string): Promise<void> {
  const type = essenceOf(contentTypeOf(response.headers));
  const blob = await new Response(response.body, { headers: { 'content-type': type } }).blob();
  frame.download({ filename: filenameOf(url, response.headers, name), url: url.href, type, blob });
}

/** For a link with a `download` attribute, which the browser would send past the worker. */
export async function download(
  frame: EngineHost,
  page: Page,
  { url: href, name, blob }: Parameters<BrokerForPage['download']>[0],
): Promise<void> {
  const url = new URL(href);
  if (blob instanceof Blob) {
    const headers = { 'content-type': blob.type };
    return save(frame, url, { status: 200, statusText: '', headers, body: blob.stream() }, String(name));
  }
  if (url.origin !== page.host.origin) return;
  const { request, response } = await proxiedFetch(
    { ...navigationRequest({ url, client: page.client, referrer: page.url }), destination: '' },
    { send: sender(frame) },
  );
  if (response.status >= 400) return discard(response);
  await save(frame, request.url, response, request.url.origin === url.origin ? String(name) : '');
}

function navigationRequest({ method = 'GET', headers, ...rest }: Navigation): ProxiedRequest {
  const { url, body, client, referrer, referrerPolicy, signal } = rest;
  return {
    ...{ url, method, body, client, referrer, referrerPolicy, signal },
    headers: { accept: ACCEPT, 'upgrade-insecure-requests': '1', ...headers },
    mode: 'navigate',
    destination: client?.ancestors.length ? 'iframe' : 'document',
    // Opaque documents of one origin share a host, where one could read the next.
    credentials: rest.embedder?.identity.isOpaque ? 'omit' : 'include',
    redirect: 'follow',
    userActivated: navigator.userActivation?.isActive,
  };
}

/** One of the outermost frame. It has no `initiator` where the visitor gave the URL. */
export async function tabNavigation(
  url: URL,
  form: FormData | undefined,
  initiator: Page | undefined,
  signal: AbortSignal,
): Promise<Navigation> {
  return {
    url,
    ...(form && {
      method: 'POST',
      body: await new Response(form.body).blob(),
      headers: form.enctype ? { 'content-type': form.enctype } : {},
    }),
    client: initiator && { origin: initiator.host.origin, ancestors: [] },
    referrer: initiator?.url,
    isTab: true,
    signal,
  };
}

export class Navigations {
  #intents: Intent[] = [];

  constructor(
    private readonly sites: Sites,
    private readonly tab: Tab,
  ) {}

  announce(page: Page, url: URL, placement: Placement): void {
    const at = Date.now();
    this.#intents = this.#intents.filter((intent) => intent.at > at - INTENT_MS).slice(-100);
    this.#intents.push({ page, url: withoutFragment(url.href), placement, at });
  }

  expects(host: SiteHost, href: string): boolean {
    const go = parseGoUrl(href);
    return Boolean(go ? this.sites.page(host, go.page) : this.#intentFor(host, href));
  }

  async fromWorker(host: SiteHost, asked: WorkerRequest): Promise<Reply> {
    const navigation = await this.#identify(host, asked);
    const { url } = navigation;
    // Content runs on this site's opaque host, so it has to come from one of its pages, and under no other's name.
    const isOwn = url.protocol === 'data:' || (url.protocol === 'blob:' && url.origin === host.identity.host);
    if (asked.isContent && !(isOwn && this.sites.page(host, parseGoUrl(asked.url)?.page)))
      return { kind: 'stay' };
    const delivery = asked.isContent
      ? this.#fromContent(host, navigation, asked.body!)
      : await this.fetch(navigation);
    if (!delivery) return { kind: 'stay' };
    // Never to another site's worker, whatever that one says it has asked for.
    const isHere = this.sites.hostAt(delivery.url) === host;
    if (isHere && (delivery.url === asked.url || !isHttp(url)))
      return { ...delivery, url: asked.url, body: await wholeIfHere(delivery.body) };
    await this.park(delivery);
    return { kind: 'redirect', url: delivery.url };
  }

  /** For a link or a form that a page aims at the outermost frame. */
  async replaceOutermost(page: Page, url: URL, form?: FormData): Promise<void> {
    const signal = this.tab.follow(page, url, form);
    const delivery = signal && (await this.fetch(await tabNavigation(url, form, page, signal)));
    if (!delivery) return;
    await this.park(delivery).catch((error: unknown) => (this.tab.failed(error), Promise.reject(error)));
    if (!signal.aborted && !this.tab.preparing)
      this.sites.frame.iframe.contentWindow!.location.href = delivery.url;
  }

  async park(delivery: Delivery): Promise<void> {
    const worker = await this.sites.hostAt(delivery.url)!.connect(FRESH_MS);
    const body = await wholeIfHere(delivery.body);
    // If an upgrade ends that worker, the next one asks for the URL again.
    await within(REPLY_MS, worker.ask('park', { ...delivery, body }));
  }

  /** Gives nothing when the current document is to stay. A failure gives our error page. */
  async fetch(navigation: Navigation): Promise<Delivery | undefined> {
    const { sites } = this;
    const { url, embedder, isTab, signal } = navigation;
    // The host's worker starts while the site responds.
    const likely = sites.hostOf(url.origin, embedder, url.pathname + url.search);
    if (!likely.isLinked || isTab) likely.connect().catch(() => {});
    try {
      const fetched = await proxiedFetch(navigationRequest(navigation), { send: sender(sites.frame) });
      const { request, response, location, sent, challenge } = fetched;
      if (!contentTypeOf(response.headers))
        response.headers['content-type'] = sniffType(await peek(response), response.headers);
      if (location || response.status === 204 || response.status === 205) discard(response);
      else if (isDownload(response)) await save(sites.frame, request.url, response);
      else
        return this.#deliver(navigation, request.url, response, {
          referrer: sent.referer,
          realm: challenge?.realm,
        });
      if (isTab) sites.frame.stayed();
      if (location) sites.frame.follow(location.href);
      return undefined;
    } catch (error) {
      signal?.throwIfAborted();
      const failure = asProxyError(error, 'engine', withoutCredentials(url).href);
      const body = new Response(errorPage(failure.toJSON(), sites.frame.site.root.href)).body;
      const response = {
        status: 502,
        statusText: '',
        headers: { 'content-type': 'text/html;charset=utf-8' },
        body,
      };
      return this.#deliver(navigation, withoutCredentials(url), response, { failure });
    }
  }

  /** A document that the site has made itself. Unless it is opaque, it stays on the site's host. */
  #fromContent(host: SiteHost, navigation: Navigation, content: Blob): Delivery {
    const { url, embedder } = navigation;
    const target =
      embedder || url.protocol === 'data:' ? this.sites.hostOf(host.identity.origin, host) : host;
    const response = {
      status: 200,
      statusText: '',
      headers: { 'content-type': content.type },
      body: content.stream(),
    };
    const page = this.sites.addPage(target, url, navigation.client?.ancestors ?? []);
    // Relative URLs in a `srcdoc` are its parent's.
    const path = navigation.referrer ? pathOf(navigation.referrer) : '/';
    return asDocument(this.sites, page, target.identity.host + path, response, '');
  }

  #deliver(
    { embedder, client, isTab }: Navigation,
    url: URL,
    response: RawResponse,
    { referrer, ...state }: { referrer?: string; realm?: string; failure?: ProxyError },
  ): Delivery {
    const sandbox = embedder ?? (isSandboxed(response.headers) ? this.sites.hostOf(url.origin) : undefined);
    const host = this.sites.hostOf(url.origin, sandbox, url.pathname + url.search);
    const page = Object.assign(this.sites.addPage(host, url, client?.ancestors ?? []), state);
    if (isTab ?? page.ancestors.length === 0) this.tab.expect(page);
    return asDocument(this.sites, page, host.identity.host + pathOf(url), response, referrer);
  }

  #intentFor(host: SiteHost, href: string): Intent | undefined {
    const url = withoutFragment(toSite(host.identity, href));
    return this.#intents.find((intent) => intent.page.host === host && intent.url === url);
  }

  /**
   * Works out whose navigation this is. The worker's own origin counts as the initiator only on a sign that no other
   * site can give: the id of one of its pages, an announcement, or the browser's referrer.
   */
  async #identify(host: SiteHost, asked: WorkerRequest): Promise<Navigation> {
    const { sites } = this;
    const go = parseGoUrl(asked.url);
    const url = go?.url ?? new URL(toSite(host.identity, asked.url));
    if (!go && url.origin !== host.identity.origin) throw new TypeError('Not a URL of this site host.');
    if (!go && !asked.referrer && !this.#intentFor(host, asked.url)) await sleep(LATE_INTENT_MS);
    const intent = this.#intentFor(host, asked.url);
    this.#intents = this.#intents.filter((other) => other !== intent);

    const type = new Headers(asked.headers).get('content-type') ?? '';
    const isPost = asked.method === 'POST';
    const base: Navigation = {
      url,
      ...(isPost && {
        method: 'POST',
        body: untyped(asked.body),
        headers: isFormType(type) ? { 'content-type': type } : {},
      }),
      referrerPolicy: asked.referrerPolicy,
    };
    const referring = sites.hostAt(asked.referrer);
    const page = go
      ? sites.page(host, go.page)
      : (intent?.page ?? (referring === host ? sites.anyPage(host) : undefined));
    if (!page) {
      // A step through the history, or another site that goes around its own runtime. A return to
      // what the visitor typed gets the site's own rights and no more, since a worker could claim it falsely.
      const isVisitor = !go && !isPost && asked.referrer.startsWith(`${location.origin}/`);
      const embedder = host.identity.isOpaque ? host : undefined;
      const client = { origin: isVisitor ? host.origin : 'null', ancestors: embedder ? ['null'] : [] };
      return { ...base, client, embedder };
    }
    const placement = go?.placement ?? intent?.placement ?? 'child';
    const { origin, ancestors } = page.client;
    const isOpaque = placement === 'opaque' || (host.identity.isOpaque && placement !== 'window');
    return {
      ...base,
      client: {
        origin,
        ancestors: placement === 'window' ? [] : placement === 'self' ? ancestors : [origin, ...ancestors],
      },
      referrer: asked.isContent ? page.url : referrerOf(page, { ...asked, mode: 'navigate' }),
      embedder: isOpaque ? host : undefined,
      isTab: placement === 'self' && page === this.tab.page,
    };
  }
}
