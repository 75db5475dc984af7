// The client in a page. hammerhead's script calls `begin`, `adapt` and `start`, in that order.
import { isRewritten } from '../../../../protocol/session-script.js';
import { parseSessionUrl } from '../../../../protocol/shuffle.js';
import { CLIENT, FRAME_HOOKS, storagePrefix, type Client, type FrameHooks } from '../frame-hooks.js';
import { adaptCookies, adaptWindowSync } from './cookies.js';
import { adaptElements, hookElements } from './elements.js';
import type { Internals, Loose } from './hammerhead.js';
import { silence } from './hooks.js';
import { adaptLocation, hookHistory, tidyAddress } from './location.js';
import { adaptMarkup } from './markup.js';
import { hookMessages } from './messages.js';
import { adaptFetch, hookNetwork, separateNames } from './network.js';
import { hookReports } from './reports.js';
import { hookWorkers, installRuntime, rewrite } from './scripts.js';
import { syncStorage } from './storage-sync.js';
import { hookStorage } from './storage.js';
import { adaptStyles, hookStyles } from './styles.js';
import { CROSS, Urls } from './urls.js';
import { becomeTop, clientOf, hookTargets, topOf, windowRuntime } from './windows.js';

export { topOf };

const nativeFrameElement = Object.getOwnPropertyDescriptor(window, 'frameElement')?.get;
const nativeBase = Object.getOwnPropertyDescriptor(Node.prototype, 'baseURI')!.get!;
let urls: Urls;
let internals: Internals;
let isBlankFrame: boolean;

/** False on a page that is not a session's. */
export function begin(): boolean {
  const script = document.currentScript;
  const given = script?.dataset.session;
  const outer = given || window.parent === window ? undefined : clientOf(window.parent);
  if ((!given && !outer) || clientOf(window)) return false;
  if (given) script.remove();
  isBlankFrame = !given;
  const inherited = outer?.location();
  const client: Client = {
    settings: given ? JSON.parse(given) : { ...outer!.settings, cookie: window.parent.document.cookie },
    location: () => (inherited && !parseSessionUrl(location.href) ? inherited : location.href),
  };
  Object.defineProperty(window, CLIENT, { value: client });
  const base = (): string => nativeBase.call(document).replace(/^(about|blob):.*/, client.location);
  urls = new Urls(client.settings, { location: client.location, base });
  hookHistory(urls);
  tidyAddress(urls);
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
    RequiredInHTMLInputElement ValueInHTMLTextAreaElement FileInWindow`;
  silence(WindowSandbox.prototype, overrides.replace(/\w+/g, 'override$&'));
  silence(WindowSandbox.prototype, 'reattachHandler initElementListening setSandboxedTextForTitleElements');
  hammerhead.ChildWindowSandbox.prototype.getChildWindows = () => [];
  ShadowUI.prototype.getRoot = () => document.createElement('div');
  Object.assign(hammerhead.EventSandbox.prototype, {
    attach(this: Loose, view: Window) {
      this.timers.attach(view);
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
  adaptFetch(hammerhead);
  adaptCookies(hammerhead, urls);
  hammerhead.getTopOpenerWindow = () => topOf(window);
  hammerhead.isScriptProcessed = isRewritten;
  hammerhead.processScript = (source, whole) => rewrite(urls, source, whole ? '' : undefined);
}

/** Applies a ProxyFrame's settings, and tells it of errors, if this page is in one. */
function joinFrame(): void {
  const top = topOf(window);
  const hooks: FrameHooks | undefined = clientOf(top)
    ? nativeFrameElement?.call(top)?.[FRAME_HOOKS]
    : undefined;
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
  const { settings, here } = urls;
  installRuntime(urls, windowRuntime(urls));
  adaptWindowSync(internals, hammerhead.sandbox.cookie.getWindowSync());
  hammerhead.start(
    {
      sessionId: settings.id,
      cookie: settings.cookie,
      crossDomainProxyPort: CROSS,
      forceProxySrcForImage: true,
      allowMultipleWindows: true,
    },
    window,
  );
  hammerhead.sandbox.cookie.syncCookie();
  hookNetwork(urls);
  hookWorkers(urls);
  hookReports(urls);
  hookElements(internals, urls);
  hookStyles(internals, urls);
  hookTargets(urls, internals.nativeMethods);
  hookMessages(urls, (event) => hammerhead.eventSandbox.message._onMessage(event));
  separateNames(urls);
  const local = hookStorage(storagePrefix(settings.id, here.origin), (url) => urls.decode(url));
  if (local && settings.storedAt !== null) syncStorage(local, settings, here.origin, isBlankFrame);
  joinFrame();
}
