// What hammerhead's client leaves unproxied in a document.
import { mapImportMap, mapSrcset, MORE_URL_ATTRIBUTES } from '../../../../protocol/session-page.js';
import type { Internals, Loose } from './hammerhead.js';
import { hookArguments, hookProperty, hookResult } from './hooks.js';
import type { Urls } from './urls.js';

export function adaptElements(hammerhead: Internals, urls: Urls): void {
  const { DomProcessor, ElementSandbox, nativeMethods: native } = hammerhead;
  const isMore = (element: Element, name: string): boolean =>
    MORE_URL_ATTRIBUTES.get(element.localName?.toLowerCase())?.includes(name) ?? false;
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
    processElement(this: Loose, element: Element, replacer: (...args: Loose[]) => string) {
      // Its replacer for markup would take a whole srcset for one address.
      processElement.call(this, element, (...args: Loose[]) =>
        args[4] ? urls.encode(args[0], { isUrlsSet: true }) : replacer(...args),
      );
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
        native.setAttribute.call(element, name, urls.encode(value, { isUrlsSet: name.endsWith('srcset') }));
      }
    },
    _processScriptElement(this: Loose, script: HTMLScriptElement, replacer: unknown) {
      if (script.type !== 'importmap') _processScriptElement.call(this, script, replacer);
    },
  });
  const { _addNodeCore, setAttributeCore } = ElementSandbox.prototype;
  Object.assign(ElementSandbox.prototype, {
    _addNodeCore(this: Loose, ...args: Loose[]) {
      for (const node of args[3])
        if (node instanceof HTMLScriptElement && node.type === 'importmap') rewriteImportMap(node);
      // It would keep a last place in the body for a test runner's own elements.
      args[5] = false;
      return _addNodeCore.apply(this, args);
    },
    setAttributeCore(this: Loose, element: Element, args: Loose[], hasNamespace: boolean) {
      if (element instanceof HTMLImageElement)
        Reflect.set(element, 'hammerhead|image|force-proxy-src-flag', true);
      const name = hasNamespace ? '' : String(args[0]).toLowerCase();
      if (name === 'autocomplete' || name === 'required') return native.setAttribute.apply(element, args);
      return name === 'referrerpolicy' ? undefined : setAttributeCore.call(this, element, args, hasNamespace);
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
    const proxy = (text: string, plain: boolean): string => urls.format(urls.resolve(text)!, '!s', { plain });
    native.nodeTextContentSetter.call(script, mapImportMap(native.nodeTextContentGetter.call(script), proxy));
  }
}

/** After hammerhead's own hooks. */
export function hookElements({ processHtml, cleanUpHtml }: Internals, urls: Urls): void {
  hookProperty(ShadowRoot.prototype, 'innerHTML', {
    get: (html) => cleanUpHtml(html),
    set: (html) => processHtml(String(html ?? '')),
  });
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
        this.setAttribute(name, name === 'imagesrcset' ? urls.encode(value, { isUrlsSet: true }) : value);
      },
    });
  };
  reflect(HTMLVideoElement, 'poster');
  reflect(HTMLTrackElement, 'src');
  reflect(HTMLImageElement, 'srcset', true);
  reflect(HTMLSourceElement, 'srcset', true);
  reflect(HTMLLinkElement, 'imageSrcset', true);
  for (const type of [HTMLImageElement, HTMLMediaElement])
    hookProperty(type.prototype, 'currentSrc', { get: (url) => urls.decode(url) });
  for (const type of [
    HTMLAnchorElement,
    HTMLImageElement,
    HTMLIFrameElement,
    HTMLScriptElement,
    HTMLLinkElement,
  ]) {
    hookProperty(type.prototype, 'referrerPolicy', { set: () => '' });
  }
  for (const name of ['oldURL', 'newURL'])
    hookProperty(HashChangeEvent.prototype, name, { get: (url) => urls.decode(url) });
  hookProperty(ErrorEvent.prototype, 'filename', { get: (url) => urls.decode(url) });
  // Chromium gives scripts their own, which would hide the hooked ones that they inherit.
  for (const name of ['textContent', 'innerText']) Reflect.deleteProperty(HTMLScriptElement.prototype, name);
  hookResult(Element.prototype, 'getAttributeNames', (names: string[]) =>
    names.filter((name) => !name.includes('hammerhead')),
  );
  // The page before may have been the front end.
  hookProperty(Document.prototype, 'referrer', {
    get: (url: string) => (url.startsWith(`${urls.settings.origin}/`) ? '' : url),
  });

  const first = (map: (value: Loose) => unknown) => (args: Loose[]) =>
    void (args.length > 0 && (args[0] = map(args[0])));
  hookArguments(
    window,
    'Audio',
    first((url) => urls.encode(url)),
  );
  hookArguments(
    Navigator.prototype,
    'sendBeacon',
    first((url) => urls.encode(url)),
  );
  hookArguments(
    globalThis.Worklet?.prototype,
    'addModule',
    first((url) => urls.encode(url, { resourceType: 's' })),
  );
  // A site's worker would control the whole proxy, so there is none to register.
  Reflect.deleteProperty(Navigator.prototype, 'serviceWorker');
}
