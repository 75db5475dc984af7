import type { Rewritten, Source } from '../../protocol/rewrite-job.js';
import { isLocal } from '../engines/sandbox/rewrite/attributes.js';
import { mapCssUrls } from '../../web/rewrite/css.js';
import { MarkupRewriter } from '../engines/sandbox/rewrite/html.js';
import { renderScript, rewriteScript } from '../../web/rewrite/script.js';
import { scriptTypeOf } from './leftovers.js';

/** In a page the engine fetches each URL and puts a blob in its place. Here a blob bears the URL as its name. */
export function rewriteWithSandbox({ type, text, url }: Source): Rewritten {
  const errors: string[] = [];
  const blobOf = (href: string): string | undefined =>
    isLocal(href) || !URL.canParse(href, url) ? undefined : `blob:${new URL(href, url)}`;

  function script(code: string, kind: 'js' | 'module' | undefined): string {
    try {
      const script = kind && rewriteScript(code, { module: kind === 'module' });
      return script ? renderScript(script, { url, specifier: (text) => blobOf(text) ?? text }) : code;
    } catch (error) {
      errors.push((error as Error).message);
      return code;
    }
  }

  function markup(): string {
    const pieces = new MarkupRewriter({
      rewriteHandler: (code) => script(code, 'js'),
    }).write(text, true);
    return pieces
      .map((piece) => {
        if (piece.type !== 'script') return piece.type === 'markup' ? piece.html : '';
        const kind = scriptTypeOf(/ type=["']?([^"' >]*)/i.exec(piece.html)?.[1]);
        return piece.html.replace(/<\/script>$/, (end) => script(piece.text, kind) + end);
      })
      .join('');
  }

  const began = performance.now();
  const output = type === 'html' ? markup() : type === 'css' ? mapCssUrls(text, blobOf) : script(text, type);
  return { output, ms: performance.now() - began, errors };
}
