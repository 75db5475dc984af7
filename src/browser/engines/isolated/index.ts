// The `isolated` engine: each site on a real origin of its own. `broker/` runs here, in the front end; `worker/` is
// the service worker of each site host; `page/` runs beside the site's scripts. Only the broker is trusted.
import { originAt, OWN_PATH, sitesHostFor } from '../../../protocol/sites.js';
import { withoutFragment } from '../../../web/url.js';
import { ProxyError } from '../../errors.js';
import { cookieStore } from '../../network/cookie-store.js';
import { plainGet } from '../../network/fetch.js';
import { clearHttpCache } from '../../network/cache-storage.js';
import { noteIsolatedRun } from '../isolation.js';
import { SameOriginFrame } from '../same-origin.js';
import type { Engine, EngineHost, FormData } from '../types.js';
import { Broker } from './broker/index.js';
import { tabNavigation } from './broker/navigations.js';
import type { Page } from './broker/page.js';
import { forgetHosts, savedHosts } from './broker/storage.js';
import { move } from './move.js';
import { canMove, isThirdParty } from './support.js';
import { hostFor, pathOf, toSite } from './urls.js';

/** What a page in a tab of its own may do unasked. */
const FEATURES = 'autoplay clipboard-write encrypted-media gamepad picture-in-picture';

const mustMove = (root: URL, sitesHost: string): boolean => isThirdParty(sitesHost) && canMove(root);

class IsolatedEngine implements Engine {
  /** Shows the front end's special pages. */
  #local: SameOriginFrame | undefined;

  readonly codec: Engine['codec'] = {
    encode: (href) => {
      const url = new URL(href);
      return hostFor(this.broker.sites.naming, url.origin) + pathOf(url);
    },
    // A label is a hash, so only the hosts in use can be read.
    decode: (href) => {
      const host = this.broker.sites.hostAt(href);
      return host ? toSite(host.identity, href) : href;
    },
  };

  constructor(
    private readonly host: EngineHost,
    private readonly broker: Broker,
    private readonly sitesHost: string,
  ) {
    host.iframe.removeAttribute('sandbox');
    host.iframe.allow = FEATURES.replace(/\S+/g, '$& *;');
  }

  async navigate(url: URL, { form, signal }: { form?: FormData; signal: AbortSignal }): Promise<void> {
    const { host, broker } = this;
    const { tab } = broker;
    const initiator = tab.initiator?.url === url.href ? tab.initiator.page : undefined;
    tab.initiator = undefined;
    if (host.specialPage(url.href) !== undefined) return this.#showSpecial(url, signal);
    if (host.relocate && !form && mustMove(host.site.root, this.sitesHost))
      return move(host.site.root, this.sitesHost, host.relocate(url));

    const shown = tab.page?.channel && tab.page;
    const isSamePage =
      shown && withoutFragment(shown.url.href) === withoutFragment(url.href) && url.href.includes('#');
    if (isSamePage && !form && !shown.failure && shown.url.href !== url.href) {
      const title = await shown.channel!.ask('jump', url.href);
      host.committed(url);
      host.titleChanged(String(title));
      return host.loaded();
    }
    let delivery;
    tab.preparing = signal;
    try {
      delivery = await broker.navigations.fetch(await tabNavigation(url, form, initiator, signal));
      if (delivery) await broker.navigations.park(delivery).then(noteIsolatedRun);
    } finally {
      if (tab.preparing === signal) tab.preparing = undefined;
    }
    if (!delivery || signal.aborted) return;
    const href = delivery.url;
    tab.overtake(broker.sites.pages(), delivery.config!.id);
    this.#leaveSpecial();
    tab.isActive = true;
    // To the browser this would be a jump within the document.
    if (isSamePage && shown.channel && href.startsWith(shown.host.identity.host))
      shown.channel.tell('reload', href);
    else host.iframe.contentWindow!.location.href = href;
  }

  traverse(delta: number, url: URL): boolean {
    const { page, neighbours } = this.broker.tab;
    if (!page?.channel || Math.abs(delta) !== 1 || neighbours[delta < 0 ? 0 : 1] !== url.href) return false;
    page.channel.tell('traverse', delta);
    return true;
  }

  async evaluate(js: string): Promise<unknown> {
    return this.#local ? this.#local.window.eval(js) : this.#channel().ask('evaluate', js);
  }

  async favicon(): Promise<string> {
    if (this.#local) return this.#local.favicon();
    const url = String(await this.#channel().ask('favicon', undefined));
    return /^(https?:|data:image\/)/.test(url) ? url : '';
  }

  async fetch(url: URL): Promise<Response> {
    return plainGet(url, async (request) => (await this.host.network()).request(request));
  }

  async describe(): Promise<{ worker?: string }> {
    const host = this.broker.tab.page?.host.identity.host;
    return { worker: host && `${host}${OWN_PATH}worker.js` };
  }

  destroy(): void {
    this.#leaveSpecial();
    this.broker.tab.isActive = false;
    this.broker.close();
    this.host.iframe.removeAttribute('allow');
  }

  #channel(): NonNullable<Page['channel']> {
    const channel = this.broker.tab.page?.channel;
    if (!channel) throw new Error('No page is loaded.');
    return channel;
  }

  #showSpecial(url: URL, signal: AbortSignal): Promise<void> {
    Object.assign(this.broker.tab, { isActive: false, page: undefined });
    this.#local ??= new SameOriginFrame(this.host, () => undefined);
    return this.#local.open(url, signal, () => Promise.reject(new Error('Not a special page.')));
  }

  #leaveSpecial(): void {
    this.#local?.destroy();
    this.#local = undefined;
  }
}

export async function createEngine(host: EngineHost): Promise<Engine> {
  const { root, manifest } = host.site;
  const sitesHost = sitesHostFor(root.hostname, manifest.sitesHost);
  if (!sitesHost || !isSecureContext) {
    throw new ProxyError({
      layer: 'server',
      code: 'no-site-hosts',
      message: `The isolated engine needs ${sitesHost ? 'HTTPS' : 'the setting sitesHost'} on a server that is not on localhost.`,
      fix: 'Choose another engine. The operator can set it up with a wildcard DNS record and certificate.',
    });
  }
  // The transport starts while the first site host does, unless this page is about to move.
  if (!(host.relocate && mustMove(root, sitesHost)))
    host
      .network()
      .then((network) => network.ready())
      .catch(() => {});
  return new IsolatedEngine(
    host,
    new Broker(host, await cookieStore(), originAt(`*.${sitesHost}`, root)),
    sitesHost,
  );
}

/** The sites get new hosts, so nothing of theirs is within reach even where the browser keeps it. */
export async function clearData(): Promise<void> {
  const { hosts } = savedHosts();
  forgetHosts();
  await clearHttpCache();
  await Promise.allSettled(hosts.map((host) => fetch(`${host}${OWN_PATH}clear`, { credentials: 'include' })));
}
