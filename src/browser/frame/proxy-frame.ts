import type { Manifest } from '../../protocol/manifest.js';
import { ENGINES, TRANSPORT_CHOICES } from '../../protocol/names.js';
import type { EngineName, TransportChoice, TransportName } from '../../protocol/names.js';
import { withoutCredentials } from '../../web/url.js';
import { whyNotIsolated } from '../engines/isolated/support.js';
import { noServiceWorker } from '../engines/support.js';
import type { Download, EngineHost, FormData, Site, SiteSettings } from '../engines/types.js';
import { asProxyError, type ProxyError } from '../errors.js';
import { Connection } from './connection.js';
import { DebugLog, type FrameDebugger } from './debug.js';
import { EngineSlot } from './engine-slot.js';
import type { FrameHistory } from './history.js';
import { iconData } from './icon.js';
import { askForLogin, type LoginRequest, type SiteLogin } from '../runtime/login-dialog.js';
import { Navigator } from './navigator.js';
import { settingsFor, toRules } from '../engines/settings.js';

export interface FrameChoices {
  engine?: EngineName;
  transport?: TransportChoice;
  /** The id of a server-side session, for the `session` engine. */
  session?: string | null;
}

export interface FrameOptions extends FrameChoices {
  /** PEM certificates to trust beside the built-in roots. Only epoxy can take them. */
  roots?: string[];
  /** The site's root, where a bundler has moved this module away from `proxyctl/`. */
  root?: string | URL;
  /**
   * Lets the `isolated` engine move this page from `localhost` to `proxy.localhost`, which popups and private
   * windows need. Gives the link by which this page opens `url` again.
   */
  relocate?: (url: URL) => string;
}

export interface Notice {
  code: 'transport-fallback' | 'engine-fallback' | 'external-link' | 'engine-limit' | 'clear-data';
  message: string;
  /** With `external-link`: the URL, as the page gave it. */
  url?: string;
  /** With `engine-limit`: an engine that is on offer here, and can do it. */
  engine?: EngineName;
}

const SANDBOX = 'allow-scripts allow-forms allow-modals allow-pointer-lock';

function oneOf<T>(kind: string, value: T, names: readonly string[]): T {
  if (value === undefined || names.includes(value as string)) return value;
  throw new TypeError(`"${value}" is not ${kind}. Use one of ${names.join(', ')}.`);
}

/** A fault in the caller's callback must not leave the frame half-way through a step. */
function notify<A extends unknown[]>(callback: ((...args: A) => unknown) | null, ...args: A): void {
  try {
    callback?.(...args);
  } catch (error) {
    reportError(error);
  }
}

/** An iframe that browses through the proxy, with any engine. */
export class ProxyFrame {
  readonly iframe: HTMLIFrameElement = document.createElement('iframe');
  /** HTML to show for a URL, with no request. `null` falls through. */
  special_pages: Record<string, string | null> = {};
  site_settings: ({ hostname: RegExp } & Partial<SiteSettings>)[] = [];
  default_settings: Partial<SiteSettings> = { allow_js: true };
  session: string | null = null;

  on_navigate: (() => unknown) | null = null;
  on_load: (() => unknown) | null = null;
  on_url_change: (() => unknown) | null = null;
  on_title_change: (() => unknown) | null = null;
  on_error: ((error: ProxyError) => unknown) | null = null;
  on_notice: ((notice: Notice) => unknown) | null = null;
  on_download: ((download: Download) => unknown) | null = null;
  /** A site asks for an HTTP login. Null shows a dialog. */
  on_auth: ((request: LoginRequest) => SiteLogin | null | Promise<SiteLogin | null>) | null = null;

  readonly #slot: EngineSlot;
  readonly #log = new DebugLog();
  readonly #connection: Connection;
  readonly #navigator = new Navigator({
    navigate: () => {
      this.#asking?.abort();
      notify(this.on_navigate);
    },
    load: () => notify(this.on_load),
    urlChange: () => notify(this.on_url_change),
    titleChange: () => notify(this.on_title_change),
    error: (error) => notify(this.on_error, error),
  });
  #transport: TransportName | null = null;
  /** Ends the question for a login, once its page is gone. */
  #asking: AbortController | undefined;

  constructor({ roots, root, relocate, ...choices }: FrameOptions = {}) {
    this.#slot = new EngineSlot(
      root === undefined ? undefined : new URL(root, location.href),
      (site) => this.#host(site, relocate),
      (message) => notify(this.on_notice, { code: 'engine-fallback', message }),
      relocate !== undefined,
      () =>
        notify(this.on_notice, {
          code: 'clear-data',
          message: "All sites' cookies and storage were cleared.",
        }),
    );
    this.#connection = new Connection(roots, (name, why) => this.#transportChanged(name, why));
    this.configure(choices);
    this.iframe.allowFullscreen = true;
    this.iframe.title = 'Proxied page';
    if (choices.engine === 'sandbox') this.iframe.setAttribute('sandbox', SANDBOX);
    this.#slot.site().catch(() => {});
  }

  get ready(): Promise<Manifest> {
    return this.#slot.site().then(({ manifest }) => manifest);
  }
  get url(): URL | null {
    return this.#navigator.url;
  }
  get title(): string {
    return this.#navigator.title;
  }
  get loading(): boolean {
    return this.#navigator.loading;
  }
  get error(): ProxyError | null {
    return this.#navigator.error;
  }
  /** The engine in use. */
  get engine(): EngineName | null {
    return this.#slot.name;
  }
  /** The transport in use: null before the first page, and with `session`. */
  get transport(): TransportName | null {
    return this.engine === 'session' ? null : this.#transport;
  }
  get can_go_back(): boolean {
    return this.#navigator.history.at(-1) !== undefined;
  }
  get can_go_forward(): boolean {
    return this.#navigator.history.at(1) !== undefined;
  }

  /** Counts from the next navigation or reload. A key set to undefined goes back to the server's choice. */
  configure(choices: FrameChoices): void {
    if ('engine' in choices) this.#slot.chosen = oneOf('an engine', choices.engine ?? undefined, ENGINES);
    if ('transport' in choices)
      this.#connection.choice = oneOf('a transport', choices.transport ?? undefined, TRANSPORT_CHOICES);
    if ('session' in choices) this.session = choices.session ?? null;
  }

  /** Resolves when the page has loaded, or another navigation has taken its place. */
  async navigate_to(url: string | URL, form_data?: FormData): Promise<void> {
    await this.#navigate(url, form_data, false);
  }

  back(): Promise<void> {
    return this.#go(-1);
  }

  forward(): Promise<void> {
    return this.#go(1);
  }

  /** Loads the URL again with a GET. */
  reload(): Promise<void> {
    return this.#go(0);
  }

  async eval_js(js: string): Promise<unknown> {
    return (await this.#slot.shown()).evaluate(js);
  }

  async get_favicon(): Promise<string> {
    return (await this.#slot.shown()).favicon();
  }

  /** The icon as a data: URL, fetched through the proxy; or null. */
  get_favicon_data(): Promise<string | null> {
    return this.#slot.shown().then(iconData, () => null);
  }

  /** Changes `flags`, `siteFlags` or `inject` in this browser, for pages that load from now on. */
  async modifyConfig(patch: Record<string, unknown>): Promise<void> {
    const engine = await this.#slot.next();
    if (!engine.modifyConfig) throw new TypeError(`The ${this.engine} engine has no settings to change.`);
    await engine.modifyConfig(patch);
  }

  /** Gives the gate its password, after an error of the layer `login`. */
  async login(password: string): Promise<void> {
    await this.#connection.login(await this.#slot.site(), password);
  }

  /** Removes all sites' cookies, logins and storage from this browser, and from the frame's session. */
  async clear_data(): Promise<void> {
    await this.#slot.clearData(this.session);
  }

  async debug(): Promise<FrameDebugger> {
    const engine = await this.#slot.shown();
    return {
      subscribe: (listener) => this.#log.subscribe(listener),
      describe: async () => (await engine.describe?.()) ?? {},
      encode: (url) => engine.codec?.encode(url) ?? url,
      decode: (proxied) => engine.codec?.decode(proxied) ?? proxied,
    };
  }

  destroy(): void {
    this.#asking?.abort();
    this.#navigator.cancel();
    this.#slot.stop();
    this.#connection.close();
    this.iframe.remove();
  }

  #special(href: string): string | undefined {
    const same = ([key, html]: [string, unknown]): boolean =>
      typeof html === 'string' && URL.canParse(key) && new URL(key).href === href;
    return Object.entries(this.special_pages).find(same)?.[1] ?? undefined;
  }

  #canOpen(url: URL): boolean {
    return /^https?:$/.test(url.protocol) || this.#special(url.href) !== undefined;
  }

  /** A link that an engine caught. One such as `mailto:` leaves the page as it is. */
  async #follow(url: URL, form: FormData | undefined, replace: boolean): Promise<void> {
    if (this.#canOpen(url)) return this.#navigate(url, form, replace);
    const message = `This link is for another program, outside the proxy: ${url.href.slice(0, 200)}`;
    notify(this.on_notice, { code: 'external-link', message, url: url.href });
  }

  #navigate(target: string | URL, form: FormData | undefined, replace: boolean): Promise<void> {
    if (!URL.canParse(target))
      throw new TypeError(`"${target}" is not a valid URL. It needs a scheme, such as https://.`);
    const url = new URL(target);
    if (!this.#canOpen(url)) {
      throw new TypeError(`Only http:, https: and special pages can be opened, not ${url.protocol}`);
    }
    const shown = withoutCredentials(url);
    return this.#load(url, form, (history) =>
      history.move(shown, replace || shown.href === history.current?.href ? 'replace' : 'push'),
    );
  }

  async #challenged(url: URL, realm: string): Promise<void> {
    this.#asking?.abort();
    const { signal } = (this.#asking = new AbortController());
    const login = await (this.on_auth ?? askForLogin)({ url: url.href, realm, signal });
    if (!login || signal.aborted) return;
    const [username, password] = [login.username, login.password].map(encodeURIComponent);
    // Its failure reaches `on_error`.
    this.#navigate(Object.assign(new URL(url), { username, password }), undefined, true).catch(() => {});
  }

  /** Failures reach `on_error`, since a button's handler seldom catches them. */
  async #go(delta: number): Promise<void> {
    const url = this.#navigator.history.at(delta);
    if (!url) return;
    const engine = delta && !this.loading ? await this.#slot.unchanged() : undefined;
    if (engine?.traverse?.(delta, url)) return this.#navigator.traversal();
    await this.#load(url, undefined, (history) => history.go(delta)).catch(() => {});
  }

  #load(url: URL, form: FormData | undefined, step: (history: FrameHistory) => void): Promise<void> {
    if (!this.iframe.isConnected) throw new TypeError('Add frame.iframe to the document before navigating.');
    const { signal, done } = this.#navigator.begin(step);
    const attempt = async (mayRefresh: boolean): Promise<void> => {
      try {
        const engine = await this.#slot.next();
        if (!signal.aborted) await engine.navigate(url, { form, signal });
      } catch (error) {
        if (signal.aborted) return;
        const problem = asProxyError(error, 'engine', url.href);
        if (this.#slot.fallBack(problem)) return attempt(mayRefresh);
        if (problem.code === 'stale-site' && mayRefresh) {
          this.#slot.refresh();
          return attempt(false);
        }
        this.#navigator.failed(problem);
      }
    };
    void attempt(true);
    return done;
  }

  #transportChanged(name: TransportName, why: string | undefined): void {
    const changed = name !== this.#transport;
    this.#transport = name;
    if (changed && why)
      notify(this.on_notice, { code: 'transport-fallback', message: `${why} Using the ${name} transport.` });
  }

  #host(site: Site, relocate: FrameOptions['relocate']): EngineHost {
    const navigator = this.#navigator;
    const settingsRules: EngineHost['settingsRules'] = () =>
      toRules(this.site_settings, this.default_settings);
    const host: Omit<EngineHost, 'session'> = {
      site,
      iframe: this.iframe,
      relocate,
      network: () => this.#connection.network(site),
      networkSettings: () => this.#connection.settings(site),
      settingsRules,
      settingsFor: (url) => settingsFor(settingsRules(), url),
      specialPage: (href) => this.#special(href),
      follow: (url, { form, replace = false } = {}) =>
        void (async () => this.#follow(new URL(url), form, replace))().catch(() => {}),
      go: (delta) => void this.#go(delta),
      leaving: (url) => navigator.leaving(url),
      committed: (url, how) => navigator.committed(url, how),
      loaded: () => navigator.loaded(),
      urlChanged: (url, how) => navigator.urlChanged(url, how),
      titleChanged: (title) => navigator.titleChanged(title),
      stayed: () => navigator.stayed(),
      failed: (error) => navigator.failed(error),
      challenged: (url, realm) => void this.#challenged(url, realm).catch(reportError),
      unsupported: async (message, able) => {
        const offered = able.flatMap((name) => site.manifest.engines.filter((one) => one === name));
        const lacksHosts =
          offered.includes('isolated') && (await whyNotIsolated(site, relocate !== undefined));
        const runs = (name: string): boolean =>
          name === 'isolated' ? !lacksHosts : name === 'session' || !noServiceWorker();
        notify(this.on_notice, { code: 'engine-limit', message, engine: offered.find(runs) });
      },
      transportChanged: (name, why) => this.#transportChanged(name, why),
      download: (download) => notify(this.on_download, download),
      debug: (event) => this.#log.add(event),
    };
    return Object.defineProperty(host, 'session', {
      get: () => this.session,
      set: (id) => (this.session = id),
    }) as EngineHost;
  }
}
