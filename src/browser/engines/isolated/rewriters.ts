// Scripts and markup, for the site's worker and for what a page makes at run time.
import { fromUtf8Bytes } from '../../../web/bytes.js';
import { decode, readsAsUtf8 } from '../../../web/charset.js';
import { mapImportMap, scriptKind } from '../../../web/rewrite/attributes.js';
import { HtmlRewriter, rewriteHtml, type HtmlOptions, type StartTag } from '../../../web/rewrite/html.js';
import type { Abridged } from '../../../web/rewrite/script-abridged.js';
import { renderScript, rewriteScript, rewriteUtf8, type Rendering } from '../../../web/rewrite/script.js';
import { parseUrl } from '../../../web/url.js';
import { ABSENT, changesFor, hasOwnBase, isCode, SHADOW, WATCHED, type Surroundings } from './elements.js';
import type { ScriptJob } from './messages.js';
import { withOriginal, withoutRewriting } from './originals.js';
import { isLocal, toHost, type SiteIdentity } from './urls.js';

export { mapCssUrls } from '../../../web/rewrite/css.js';
export { insertPrelude, PASS_THROUGH } from '../../../web/rewrite/script.js';

/** Runs the parent's hooks in a frame that did not come through the worker. */
const ADOPT = '<script>(parent.__pc||opener.__pc).adopt(self);document.currentScript.remove()</script>';

/** A module that is named by the site's absolute URL is to be the same one as by a relative URL. */
function moduleUrl(site: SiteIdentity, specifier: string): string {
  const url = /^(https?:)?\/\//.test(specifier) && parseUrl(specifier, site.origin);
  return (url && toHost(site, url)) || specifier;
}

function rendering(
  site: SiteIdentity,
  url: string,
  local: Surroundings['local'] = (data, isModule) => dataScript(site, data, isModule),
): Rendering {
  return { url, specifier: (text) => (isLocal(text) ? local(text, true) : moduleUrl(site, text)) };
}

/** A script that cannot be read stays as it is, for the browser to report. */
export function script(
  site: SiteIdentity,
  source: string,
  url: string,
  module?: boolean,
  local?: Surroundings['local'],
): string {
  try {
    const imports =
      /\bimport\s*\(|\b(?:import|from)\s*["'](?:blob|data):/.test(source) || source.includes(site.origin);
    const rewritten = rewriteScript(source, { imports, module });
    return rewritten ? renderScript(rewritten, rendering(site, url, local)) : source;
  } catch {
    return source;
  }
}

/** As `script`, for a file. Gives null if it stays as it is. */
export function scriptFile(site: SiteIdentity, { body, url, module, encoding }: ScriptJob): Abridged | null {
  const bytes = new Uint8Array(body);
  if (!readsAsUtf8(bytes, encoding)) {
    const source = decode(bytes, encoding);
    const code = script(site, source, url, module);
    return code === source ? null : { code, gaps: [] };
  }
  try {
    return rewriteUtf8(bytes, { module }, rendering(site, url)) ?? null;
  } catch {
    return null;
  }
}

/** A `data:` URL with its script rewritten. */
export function dataScript(site: SiteIdentity, url: string, module: boolean): string {
  const [, type = '', base64, text = ''] =
    /^data:([^,]*?(?:java|ecma)script[^,]*?|)(;base64)?,([^#]*)/i.exec(url) ?? [];
  try {
    const source = base64 ? fromUtf8Bytes(atob(decodeURIComponent(text)))! : decodeURIComponent(text);
    const code = script(site, source, url, module);
    return code === source ? url : `data:${type.split(';')[0]};charset=utf-8,${encodeURIComponent(code)}`;
  } catch {
    return url;
  }
}

export function importMap(site: SiteIdentity, json: string): string {
  return json.includes(site.origin) || json.includes('"integrity"')
    ? mapImportMap(json, (url) => moduleUrl(site, url))
    : json;
}

function change(tag: StartTag, name: string, value: string | undefined): void {
  if (tag.get(name) === value) return;
  if (tag.get(name) === undefined) tag.set(SHADOW + name, ABSENT);
  else tag.rename(name, SHADOW + name);
  if (value !== undefined) tag.set(name, value);
}

function unchange(tag: StartTag): void {
  for (const { name, value } of tag.attributes) {
    if (!name.startsWith(SHADOW)) continue;
    tag.rename(name, name.slice(SHADOW.length));
    if (value === ABSENT) tag.remove(name.slice(SHADOW.length));
  }
}

function options(outer: Surroundings): HtmlOptions {
  let base: string | undefined;
  const around: Surroundings = { ...outer, base: () => base ?? outer.base() };
  if (hasOwnBase.has(outer.base)) hasOwnBase.add(around.base);
  return {
    startTag(tag) {
      const { name } = tag;
      if (name === 'base' && base === undefined && tag.get('href') !== undefined) {
        base = parseUrl(tag.get('href')!, outer.base())?.href;
        if (tag.get('href')!.includes('//')) hasOwnBase.add(around.base);
      }
      if (tag.attributes.some((attribute) => attribute.name.startsWith(SHADOW))) unchange(tag);
      for (const attribute of tag.attributes)
        if (isCode(attribute.name, attribute.value))
          change(tag, attribute.name, around.script(attribute.value));
      if (!WATCHED[name]) return;
      const kind = name === 'script' ? scriptKind(tag.get('type')) : undefined;
      for (const [attribute, value] of Object.entries(changesFor(name, (one) => tag.get(one), around)))
        change(tag, attribute, value);
      if (kind === 'importmap') tag.rewriteText((text) => importMap(around.site, text));
      else if (kind === 'classic' || kind === 'module')
        tag.rewriteText((text) => withOriginal(around.script(text, kind === 'module'), text));
    },
  };
}

export function htmlStream(around: Surroundings, more: HtmlOptions = {}): HtmlRewriter {
  return new HtmlRewriter({ ...options(around), ...more });
}

export function html(around: Surroundings, markup: string): string {
  return rewriteHtml(markup, options(around));
}

export function adoptedHtml(around: Surroundings, markup: string, head: string = '', xml?: boolean): string {
  return rewriteHtml(markup, { ...options(around), inject: head + ADOPT, xml });
}

/** Serialized markup, as the site wrote it. */
export function originalHtml(markup: string): string {
  return rewriteHtml(markup, {
    startTag(tag) {
      unchange(tag);
      if (tag.name === 'script') tag.rewriteText(withoutRewriting);
    },
  });
}
