// The inside of hammerhead's client, as scripts/build/steps/session.js hands it to us. Assigning to a
// function here replaces it for all of hammerhead.

/* eslint-disable @typescript-eslint/no-explicit-any -- its classes have no published types */
export type Loose = any;
type Class = { new (...args: Loose[]): Loose; prototype: Loose } & Record<string, Loose>;

type ClassName =
  | 'Transport'
  | 'PageNavigationWatch'
  | 'ShadowUI'
  | 'DomProcessor'
  | 'DocumentWriter'
  | `${'Code' | 'LocationAccessors'}Instrumentation`
  | `${'Upload' | 'Storage' | 'Console' | 'Event' | 'ChildWindow' | 'Iframe' | 'Window' | 'Node' | 'Element'}Sandbox`
  | `${'Cookie' | 'Fetch' | 'Xhr'}Sandbox`;

export interface Internals extends Record<ClassName, Class> {
  getProxyUrl(url: unknown, options?: { isUrlsSet?: boolean }): string;
  parseProxyUrl$1(url: unknown): object | null;
  /** The proxied URL of the document. */
  getLocation(): string;
  nativeMethods: Loose;
  resolveUrlAsDest(url: string, isSet?: boolean): string;
  urlResolver: Loose;
  ensureTrailingSlash(written: string, resolved: string): string;
  processScript(source: string, whole?: boolean): string;
  /** A script's text, as the page is to read it back. */
  remove$1(code: string): string;
  isScriptProcessed(source: string): boolean;
  styleProcessor: Loose;
  domProcessor: Loose;
  processHtml(html: string, options?: { prepareDom?(container: Element): void }): string;
  cleanUpHtml(html: string): string;
  unwrapHtmlText(html: string): string;
}

/** Makes methods of one of its classes do nothing. */
export function silence(owner: Record<string, unknown>, names: string): void {
  for (const name of names.trim().split(/\s+/)) {
    if (typeof owner[name] !== 'function') throw new Error(`hammerhead no longer has ${name}.`);
    owner[name] = () => {};
  }
}

/** Its constructors return an object of the base class, whatever `new` was applied to. */
export function allowSubclasses(name: string): void {
  const base = (globalThis as Loose)[name];
  const extensible = new Proxy(base, {
    construct: (target, args, subclass) =>
      Object.setPrototypeOf(Reflect.construct(target, args), subclass.prototype),
  });
  if (name !== 'Image') base.prototype.constructor = extensible;
  (globalThis as Loose)[name] = extensible;
}
