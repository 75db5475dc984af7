/* eslint-disable @typescript-eslint/no-explicit-any -- Ultraviolet's events carry anything */
type Listener = (...args: any[]) => unknown;

export interface Emitter {
  on(event: string, listener: Listener): void;
  listeners(event: string): Listener[];
  removeAllListeners(event: string): void;
}

interface Meta {
  url: URL;
  base: URL | string;
  origin: string;
}

/** The rewriter: one for each request in the worker, and `__uv` in a page. */
export interface Ultraviolet {
  prefix: string;
  meta: Meta;
  rewriteUrl(url: unknown, meta?: Meta): string;
  encodeUrl(url: string): string;
  rewriteCSS(css: string): string;
  sourceUrl(proxied: string, meta?: Meta): string;
  js: Emitter & {
    parse(source: string, options: object): unknown;
    rewrite(source: string): string;
    source(code: string): string;
  };
  css: { recast(css: unknown, options: unknown, direction: string): string };
  html: Emitter & { wrapSrcset(srcset: string): string };
}

/** Puts a condition on the stock listeners of an event. */
export function onlyIf(emitter: Emitter, event: string, condition: Listener): void {
  const stock = emitter.listeners(event);
  emitter.removeAllListeners(event);
  emitter.on(event, (...args) => condition(...args) && stock.forEach((listener) => listener(...args)));
}
