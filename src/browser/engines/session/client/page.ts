// The client in a page. hammerhead's script calls `begin`, `adapt` and `start`, in that order.
import { childAncestors } from '../../../../protocol/session-link.js';
import { STORED } from '../../../../protocol/session-markup.js';
import type { PageSettings } from '../../../../protocol/session-page.js';
import { parseSessionUrl } from '../../../../protocol/shuffle.js';
import { referrerPolicyOf } from '../../../../web/referrer.js';
import { CLIENT, FRAME_HOOKS, storagePrefix, type Client, type FrameHooks } from '../frame-hooks.js';
import { hookAttributes } from './attributes.js';
import { DocumentCookies, type CookieSnapshot } from './cookies.js';
import { adaptDocumentWrite } from './document-write.js';
import { adaptElements, hookElements } from './elements.js';
import { silence, type Internals, type Loose } from './hammerhead.js';
import { adaptLocation, hookHistory, tidyUrl, windowGateway } from './location.js';
import { askInPage } from './login.js';
import { adaptMarkup, hookMarkup } from './markup.js';
import { hookMessages } from './messages.js';
import { hookNetwork, separateNames } from './network.js';
import { hookReports } from './reports.js';
import { adaptScripts, hookWorkers, startGateway } from './scripts.js';
import { syncStorage } from './storage-sync.js';
import { hookStorage } from './storage.js';
import { adaptStyles, hookStyles } from './styles.js';
import { hookTargets } from './targets.js';
import { Urls } from './urls.js';
import { becomeTop, clientOf, keepListeners, topOf } from './windows.js';

export { topOf };

const nativeFrameElement = Object.getOwnPropertyDescriptor(window, 'frameElement')?.get;
const nativeBase = Object.getOwnPropertyDescriptor(Node.prototype, 'baseURI')!.get!;
let client: Client;
let urls: Urls;
let internals: Internals;
let isBlankFrame: boolean;

/** A `<meta name="referrer">` beats the header. */
function referrerPolicy(header: string | undefined): () => string | undefined {
  const named = document.getElementsByName('referrer');
  return () => {
    const metas = [...named].filter(({ localName }) => localName === 'meta');
    const listed = metas.map(
      (meta) => meta.getAttribute(`content${STORED}`) ?? meta.getAttribute('content') ?? '',
    );
    return referrerPolicyOf({ 'referrer-policy': listed }) ?? header;
  };
}

/** False on a page that is not a session's. */
export function begin(): boolean {
  const script = document.currentScript;
  const given = script?.dataset.session;
  const outer = given || window.parent === window ? undefined : clientOf(window.parent);
  if ((!given && !outer) || clientOf(window)) return false;
  if (given) script.remove();
  isBlankFrame = !given;
  const inherited = outer?.location();
  const settings: PageSettings = outer
    ? { ...outer.settings, ancestors: childAncestors(outer.settings), realm: undefined }
    : JSON.parse(given!);
  const where = (): string =>
    inherited && !parseSessionUrl(location.href, settings.basePath) ? inherited : location.href;
  const base = (): string => nativeBase.call(document).replace(/^(about|blob):.*/, where);
  urls = new Urls(settings, { location: where, base, policy: referrerPolicy(settings.policy) });
  const cookies = outer?.cookies ?? new DocumentCookies(urls, settings.cookies as CookieSnapshot);
  Object.defineProperty(window, CLIENT, { value: (client = { settings, cookies, location: where }) });
  // It would read and write our origin's own cookies.
  Reflect.deleteProperty(window, 'cookieStore');
  hookHistory(urls);
  tidyUrl(urls);
  becomeTop();
  return true;
}

/** Switches off what serves only a test runner, or what we do in another way. */
function trim(hammerhead: Internals): void {
  const { WindowSandbox, ShadowUI, ElementSandbox, NodeSandbox } = hammerhead;
  for (const name of [
    'UploadSandbox',
    'StorageSandbox',
    'ConsoleSandbox',
    'ChildWindowSandbox',
    'ShadowUI',
    'CookieSandbox',
    'FetchSandbox',
    'XhrSandbox',
    'CodeInstrumentation',
  ] as const) {
    silence(hammerhead[name].prototype, 'attach');
  }
  silence(hammerhead.Transport.prototype, 'start');
  silence(hammerhead.PageNavigationWatch.prototype, 'start');
  silence(hammerhead.IframeSandbox.prototype, 'iframeReadyToInitHandler');
  silence(hammerhead.ChildWindowSandbox.prototype, 'handleClickOnLinkOrArea');
  silence(hammerhead.DomProcessor.prototype, '_processAutoComplete _processRequired');
  silence(NodeSandbox, '_createDocumentTitleStorageInitializer');
  silence(
    ElementSandbox.prototype,
    '_onAddFileInputInfo _onRemoveFileInputInfo _handleImageLoadEventRaising _setValidBrowsingContextOnElementClick overrideDescriptorOnload',
  );
  const overrides = `EventPropDescriptor ListenerMethodsInEventTarget FilesInHTMLInputElement MutationObserverInWindow
    LengthInHTMLCollection LengthInNodeList ChildElementCountInElement FirstChildInNode FirstElementChildInElement
    LastChildInNode LastElementChildInElement NextSiblingInNode PreviousSiblingInNode NextElementSiblingInElement
    PreviousElementSiblingInElement NextSiblingInMutationRecord PreviousSiblingInMutationRecord ValueInHTMLInputElement
    OpenInWindow DrawImageInCanvasRenderingContext2D AssignInObject WorkerInWindow EventSourceInWindow ProxyInWindow
    RegisterInServiceWorker GetRegistrationInServiceWorker MethodInHistory SendBeaconInNavigator AppendInFormData
    WebSocketInWindow UrlInWebSocket OriginInMessageEvent NameInPerformanceEntry DisabledInHTMLInputElement
    RequiredInHTMLInputElement ValueInHTMLTextAreaElement FileInWindow FunctionInWindow ToStringInFunction`;
  silence(WindowSandbox.prototype, overrides.replace(/\w+/g, 'override$&'));
  silence(WindowSandbox.prototype, 'reattachHandler initElementListening setSandboxedTextForTitleElements');
  hammerhead.ChildWindowSandbox.prototype.getChildWindows = () => [];
  ShadowUI.prototype.getRoot = () => document.createElement('div');
  Object.assign(hammerhead.EventSandbox.prototype, {
    attach(this: Loose, view: Window) {
      this.message.window = view;
    },
    reattach() {},
  });
  // It would take a blob of no type for a script.
  const { isProcessableBlob } = WindowSandbox;
  WindowSandbox.isProcessableBlob = (parts: unknown, options?: BlobPropertyBag) =>
    Boolean(options?.type) && Array.isArray(parts) && isProcessableBlob(parts, options);
}

export function adapt(hammerhead: Internals): void {
  internals = hammerhead;
  trim(hammerhead);
  urls.adapt(hammerhead);
  adaptLocation(hammerhead, urls);
  adaptElements(hammerhead, urls);
  adaptStyles(hammerhead, urls);
  adaptMarkup(hammerhead, urls);
  Object.assign(hammerhead.CookieSandbox.prototype, {
    getCookie: () => client.cookies.get(),
    setCookie: (line: string) => client.cookies.set(line),
  });
  adaptScripts(hammerhead, urls);
  adaptDocumentWrite(hammerhead);
}

/** Applies a ProxyFrame's settings, and tells it of errors, if this page is in one. */
function joinFrame(): void {
  const top = topOf(window);
  const hooks: FrameHooks | undefined = clientOf(top)
    ? nativeFrameElement?.call(top)?.[FRAME_HOOKS]
    : undefined;
  const { realm } = client.settings;
  if (realm !== undefined && hooks && top === window) hooks.challenged(urls.here.href, realm);
  else if (realm !== undefined) askInPage(urls);
  if (!hooks) return;
  hooks.watch(window);
  if (hooks.allowsJs(urls.here.href)) return;
  // `eval_js` is the frame's own code, and still runs.
  const { createElement, setAttribute, appendChild } = internals.nativeMethods;
  const meta = createElement.call(document, 'meta');
  setAttribute.call(meta, 'http-equiv', 'content-security-policy');
  setAttribute.call(meta, 'content', "script-src 'unsafe-eval'");
  appendChild.call(document.head, meta);
}

export function start(hammerhead: Loose): void {
  const [{ settings }, { here }] = [client, urls];
  startGateway(urls, windowGateway(urls));
  hammerhead.start(
    { sessionId: settings.id, forceProxySrcForImage: true, allowMultipleWindows: true },
    window,
  );
  hookNetwork(urls);
  hookWorkers(urls);
  hookReports(urls);
  hookElements(urls, settings.referrer);
  hookAttributes(internals);
  hookMarkup(internals);
  hookStyles(internals, urls);
  hookTargets(urls, internals.nativeMethods);
  hookMessages(urls);
  keepListeners();
  separateNames(urls);
  const local = hookStorage(storagePrefix(settings.id, here.origin), (url) => urls.decode(url));
  if (local && settings.storedAt !== null) syncStorage(local, settings, here.origin, isBlankFrame);
  joinFrame();
}
