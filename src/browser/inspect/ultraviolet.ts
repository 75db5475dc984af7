import type { EngineFiles, Rewritten, Source } from '../../protocol/rewrite-job.js';
import { patchUltravioletRewriter } from '../engines/ultraviolet/rewriter.js';
import type { Ultraviolet as Patchable } from '../engines/ultraviolet/types.js';

interface Rewriter extends Record<`${'handler' | 'bundle' | 'client' | 'config'}Script`, string> {
  meta: object;
  js: { rewrite(text: string): string; parse(...args: unknown[]): unknown };
  rewriteCSS(text: string): string;
  rewriteHtml(text: string, options: object): string;
  createHtmlInject(...args: string[]): unknown;
}

declare const __uv$config: { construct?(rewriter: Rewriter, where: string): void };
declare const Ultraviolet: new (config: object) => Rewriter;

/** As its service worker calls it. */
export function rewriteWithUltraviolet(
  { type, text, url }: Source,
  { scripts, patched }: Extract<EngineFiles, { name: 'ultraviolet' }>,
): Rewritten {
  importScripts(...scripts);
  const uv = new Ultraviolet(__uv$config);
  if (patched) patchUltravioletRewriter(uv as unknown as Patchable);
  __uv$config.construct?.(uv, 'service');
  Object.assign(uv.meta, { origin: location.origin, base: new URL(url), url: new URL(url) });

  // It passes a script that it cannot parse on in silence.
  const errors: string[] = [];
  const { parse } = uv.js;
  uv.js.parse = (...args) => {
    try {
      return parse(...args);
    } catch (error) {
      errors.push((error as Error).message);
      throw error;
    }
  };
  const injectHead = uv.createHtmlInject(
    uv.handlerScript,
    uv.bundleScript,
    uv.clientScript,
    uv.configScript,
    '',
    '',
  );
  const began = performance.now();
  const output =
    type === 'html'
      ? uv.rewriteHtml(text, { document: true, injectHead })
      : type === 'css'
        ? uv.rewriteCSS(text)
        : uv.js.rewrite(text);
  return { output, ms: performance.now() - began, errors };
}
