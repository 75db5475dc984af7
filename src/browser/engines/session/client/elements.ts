// What hammerhead's client leaves unproxied in a document.
import { MODULE, type Use } from '../../../../protocol/session-link.js';
import { dataPage, elementUse, MORE_URL_ATTRIBUTES, STORED } from '../../../../protocol/session-markup.js';
import { essenceOf } from '../../../../web/mime.js';
import { mapImportMap, mapSrcset } from '../../../../web/rewrite/attributes.js';
import {
  hookArguments,
  hookConstructor,
  hookProperty,
  hookResult,
  removeApi,
} from '../../../runtime/hook.js';
import { allowSubclasses, type Internals, type Loose } from './hammerhead.js';
import { requestNow } from './native.js';
import type { Urls } from './urls.js';

/** The `blob:` URLs that this page has made of HTML. */
const blobPages = new Set<string>();

/** The page that a `data:` or `blob:` URL holds. It never passes the server, so a frame gets it as its `srcdoc`. */
function localPage(url: string): string | undefined {
  return blobPages.has(url) ? requestNow('GET', url).responseText : dataPage(url);
}

export function adaptElements(hammerhead: Internals, urls: Urls): void {
  const { DomProcessor, ElementSandbox, nativeMethods: native } = hammerhead;
  const isMore = (element: Element, name: string): boolean =>
    MORE_URL_ATTRIBUTES.get(element.localName?.toLowerCase())?.includes(name) ?? false;
  const useOf = (element: Element, name: string): Use =>
    elementUse(
      element.localName.toLowerCase(),
      name,
      (other) => native.getAttribute.call(element, other),
      urls.context,
    );
  const encode = (url: unknown, use?: Use, isSet?: boolean): string =>
    isSet ? mapSrcset(String(url), (one) => urls.encode(one, use)) : urls.encode(url, use);
  /** The attribute that is being set, which hammerhead does not name when it asks for a URL. */
  let setting: [Element, string] | undefined;
  hammerhead.getProxyUrl = (url, options) => encode(url, setting && useOf(...setting), options?.isUrlsSet);

  const { isUrlAttr, getUrlAttr, processElement, _processScriptElement } = DomProcessor.prototype;
  Object.assign(DomProcessor.prototype, {
    isUrlAttr(this: Loose, element: Element, name: string, namespace: string) {
      return (
        (name !== 'imagesrcset' && isMore(element, name)) || isUrlAttr.call(this, element, name, namespace)
      );
    },
    getUrlAttr(this: Loose, element: Element) {
      return getUrlAttr.call(this, element) ?? MORE_URL_ATTRIBUTES.get(element.localName)?.[0] ?? null;
    },
    processElement(this: Loose, element: Element, replacer: unknown) {
      processElement.call(
        this,
        element,
        (url: string, flags = '', _charset: string, _cross: boolean, isSet: boolean) =>
          encode(url, useOf(element, flags.includes('f') ? 'action' : 'src'), isSet),
      );
      if (element.localName === 'iframe')
        showLocalPage(element, native.getAttribute.call(element, 'src') ?? '');
      // Its search for elements does not enter a template.
      if (element.localName === 'template' && 'content' in element) {
        for (const inner of (element.content as DocumentFragment).querySelectorAll('*'))
          this.processElement(inner, replacer);
      }
      for (const name of MORE_URL_ATTRIBUTES.get(element.localName?.toLowerCase()) ?? []) {
        const [value, stored] = [
          native.getAttribute.call(element, name),
          DomProcessor.getStoredAttrName(name),
        ];
        if (!value || value.startsWith('#') || native.hasAttribute.call(element, stored)) continue;
        native.setAttribute.call(element, stored, value);
        native.setAttribute.call(element, name, encode(value, useOf(element, name), name.endsWith('srcset')));
      }
    },
    _processScriptElement(this: Loose, script: HTMLScriptElement, replacer: unknown) {
      if (script.type !== 'importmap') _processScriptElement.call(this, script, replacer);
    },
  });
  const { _addNodeCore, setAttributeCore } = ElementSandbox.prototype;
  Object.assign(ElementSandbox.prototype, {
    _addNodeCore(this: Loose, ...args: Loose[]) {
      for (const node of args[3]) {
        if (node instanceof HTMLScriptElement && node.type === 'importmap') rewriteImportMap(node);
        if (node instanceof HTMLScriptElement || node instanceof HTMLLinkElement) refreshUrl(node);
      }
      // It would keep a last place in the body for a test runner's own elements.
      args[5] = false;
      return _addNodeCore.apply(this, args);
    },
    setAttributeCore(this: Loose, element: Element, args: Loose[], hasNamespace: boolean) {
      if (element instanceof HTMLImageElement)
        Reflect.set(element, 'hammerhead|image|force-proxy-src-flag', true);
      const name = hasNamespace ? '' : String(args[0]).toLowerCase();
      if (name === 'autocomplete' || name === 'required') return native.setAttribute.apply(element, args);
      if (name === 'src' && element.localName === 'iframe') showLocalPage(element, String(args[1]));
      setting = [element, name];
      try {
        return setAttributeCore.call(this, element, args, hasNamespace);
      } finally {
        setting = undefined;
      }
    },
  });
  const { removeAttributeCore } = ElementSandbox.prototype;
  ElementSandbox.prototype.removeAttributeCore = function (
    this: Loose,
    element: Element,
    args: Loose[],
    kind: unknown,
  ) {
    return args[0] === 'autocomplete'
      ? native.removeAttribute.apply(element, args)
      : removeAttributeCore.call(this, element, args, kind);
  };

  function rewriteImportMap(script: HTMLScriptElement): void {
    const proxy = (text: string, plain: boolean): string => urls.encode(text, { ...MODULE, plain });
    native.nodeTextContentSetter.call(script, mapImportMap(native.nodeTextContentGetter.call(script), proxy));
  }

  /** Attributes such as `type` and `crossorigin` may have come after the URL. */
  function refreshUrl(element: Element): void {
    const name = element.localName === 'script' ? 'src' : 'href';
    const url: string = native.getAttribute.call(element, name) ?? '';
    const proxied = !element.isConnected && urls.parse(url) && urls.encode(url, useOf(element, name));
    if (proxied && proxied !== url) native.setAttribute.call(element, name, proxied);
  }

  function showLocalPage(frame: Element, url: string): void {
    if (native.hasAttribute.call(frame, `srcdoc${STORED}`)) return;
    const html = localPage(url);
    if (html !== undefined)
      native.setAttribute.call(frame, 'srcdoc', hammerhead.domProcessor.adapter.processSrcdocAttr(html));
    else if (/^\s*(data|blob):/i.test(native.getAttribute.call(frame, 'src') ?? ''))
      native.removeAttribute.call(frame, 'srcdoc');
  }
}

/** After hammerhead's own hooks. `referrer` is the page's, as the site was told it. */
export function hookElements(urls: Urls, referrer: string): void {
  for (const name of ['Blob', 'Image', 'FontFace']) allowSubclasses(name);
  hookResult(URL, 'createObjectURL', (url: string, _, [blob]) => {
    if (essenceOf(blob.type) === 'text/html') blobPages.add(url);
    return url;
  });
  hookArguments(URL, 'revokeObjectURL', ([url]) => blobPages.delete(url));
  const reflect = (type: Loose, property: string, isSet = false): void => {
    const name = property.toLowerCase();
    const decode = (url: string): string => urls.decode(url);
    Object.defineProperty(type.prototype, property, {
      get(this: Element) {
        const value = this.getAttribute(name);
        return isSet
          ? mapSrcset(value ?? '', decode)
          : value === null
            ? ''
            : (urls.resolve(value)?.href ?? value);
      },
      set(this: Element, value: string) {
        this.setAttribute(
          name,
          name === 'imagesrcset' ? mapSrcset(`${value}`, (url) => urls.encode(url)) : value,
        );
      },
    });
  };
  reflect(HTMLVideoElement, 'poster');
  reflect(HTMLTrackElement, 'src');
  reflect(HTMLImageElement, 'srcset', true);
  reflect(HTMLSourceElement, 'srcset', true);
  reflect(HTMLLinkElement, 'imageSrcset', true);
  const decoded = { get: (_: unknown, native: () => string) => urls.decode(native()) };
  for (const type of [HTMLImageElement, HTMLMediaElement])
    hookProperty(type.prototype, 'currentSrc', decoded);
  for (const name of ['oldURL', 'newURL']) hookProperty(HashChangeEvent.prototype, name, decoded);
  hookProperty(ErrorEvent.prototype, 'filename', decoded);
  // Chromium gives scripts their own, which would hide the hooked ones that they inherit.
  for (const name of ['textContent', 'innerText']) Reflect.deleteProperty(HTMLScriptElement.prototype, name);
  hookResult(Element.prototype, 'getAttributeNames', (names: string[]) =>
    names.filter((name) => !name.includes('hammerhead')),
  );
  hookProperty(Document.prototype, 'referrer', { get: (self) => (self === document ? referrer : '') });

  const encodeFirst = (args: Loose[], use?: Use): Loose[] => (
    args.length > 0 && (args[0] = urls.encode(args[0], use)),
    args
  );
  hookConstructor(window, 'Audio', ([src], native) =>
    Object.assign(native(), src === undefined ? {} : { src }),
  );
  hookProperty(HTMLFormElement.prototype, 'action', { get: (_, native) => native() || urls.here.href });
  hookArguments(Navigator.prototype, 'sendBeacon', (args) =>
    encodeFirst(args, { flags: 'e', credentials: 'include' }),
  );
  hookArguments(globalThis.Worklet?.prototype, 'addModule', (args) => encodeFirst(args, MODULE));
  // A site's worker would control the whole proxy, so there is none to register.
  removeApi(navigator, 'serviceWorker');
}
