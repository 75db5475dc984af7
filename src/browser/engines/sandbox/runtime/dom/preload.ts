// Starts the requests that markup names while the parser is still waiting at an earlier script.
import type { Attributes } from '../../rewrite/html.js';
import { family } from '../family.js';
import { here, resolve } from '../context.js';
import { fetchModule } from '../modules.js';
import { namedPolicy } from '../apis/document.js';
import { localUrl } from '../net/resources.js';
import { preloadSheet } from './link-elements.js';
import { kindOf, preloadScript } from './scripts.js';

const ignore = (): void => {};

export function createPreloader(): (name: string, attributes: Attributes) => void {
  let base: string | undefined;
  let hasImportMap = false;
  let hasSources = false;
  /** From a `<meta>` that may not be in the document yet. */
  let policy: string | undefined;
  return (name, attributes) => {
    const { src, href, type, rel = '', integrity, crossorigin: crossOrigin } = attributes;
    if (name === 'meta' && attributes.name === 'referrer') policy = attributes.content;
    const written = name === 'link' || name === 'base' ? href : src;
    const url = written ? resolve(written, base ?? here.base()) : undefined;
    const kind = name === 'script' && family.allowJs ? kindOf(type) : undefined;
    // A module's imports cannot be resolved until the parser has read the map.
    hasImportMap ||= kind === 'importmap';
    if (name === 'source' || name === 'img')
      [hasSources, attributes.srcset] = [name === 'source', hasSources ? '' : attributes.srcset];
    if (!url?.protocol.startsWith('http')) return;
    const isModule = kind === 'module' || (name === 'link' && rel === 'modulepreload' && family.allowJs);
    if (name === 'base') base ??= url.href;
    else if (isModule && !hasImportMap)
      fetchModule(url.href, '', { integrity, crossOrigin: crossOrigin ?? '' }).catch(ignore);
    else if (kind === 'classic' && attributes.nomodule === undefined)
      preloadScript(url.href, { integrity, crossOrigin });
    else if (name === 'link' && /\bstylesheet\b/i.test(rel))
      preloadSheet(url.href, { integrity, crossOrigin });
    else if (name === 'img' && attributes.srcset === undefined && attributes.loading !== 'lazy') {
      const referrerPolicy = namedPolicy(attributes.referrerpolicy ?? policy);
      localUrl(url, { destination: 'image', crossOrigin, referrerPolicy }).catch(ignore);
    }
  };
}
