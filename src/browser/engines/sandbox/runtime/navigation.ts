// Every way out of the document ends here: links, forms, `location`, `open` and refresh.
import type { NavigateMessage } from '../messages.js';
import { goToFragment } from './apis/history.js';
import { family } from './apis/windows.js';
import { rewriteScript } from './code.js';
import { here, send, withoutHash } from './context.js';
import { frameNamed } from './dom/frames.js';
import { lifecycle } from './dom/lifecycle.js';
import { later, nativeEval, nativeFetch } from './natives.js';

export interface Way {
  /** A browsing context, by its id. */
  frame?: string;
  replace?: boolean;
  referrerPolicy?: string;
  form?: NavigateMessage['form'];
}

/** There are no popups, so a new window's page takes the top frame. */
export function frameFor(target: string | null | undefined): string {
  const { own, ancestors } = family;
  const name = target ?? document.querySelector('base[target]')?.getAttribute('target') ?? '';
  const keyword = name.toLowerCase();
  if (keyword === '' || keyword === '_self' || name === window.name) return own;
  if (keyword === '_parent') return ancestors[0]?.frame ?? own;
  return frameNamed(name) ?? ancestors.map(({ named }) => named?.get(name)).find(Boolean) ?? 'top';
}

function runJavaScriptUrl({ href }: URL): void {
  const bytes = unescape(href.slice('javascript:'.length));
  const source = new TextDecoder().decode(Uint8Array.from(bytes, (char) => char.charCodeAt(0)));
  if (family.allowJs) later(() => nativeEval(rewriteScript(source)));
}

export async function saveAs(
  url: URL,
  filename: string,
  response: Promise<Response> = nativeFetch(url),
): Promise<void> {
  const blob = await (await response).blob();
  send({ type: 'download', filename, url: url.protocol === 'data:' ? 'data:,' : url.href, blob });
}

export function navigate(
  url: URL,
  { frame = family.own, replace = false, form, referrerPolicy }: Way = {},
): void {
  const isOwn = frame === family.own;
  if (url.protocol === 'javascript:') return isOwn ? runJavaScriptUrl(url) : undefined;
  if (isOwn && !form && url.href.includes('#') && withoutHash(url) === withoutHash(here.url))
    return goToFragment(url, replace);
  // A page that moves on while it loads is a redirect, and Back must not return to it.
  replace ||= isOwn && lifecycle.state !== 'complete' && !navigator.userActivation?.isActive;
  referrerPolicy ||= here.referrerPolicy();
  const go = (html?: string): void =>
    send({ type: 'navigate', frame, url: url.href, replace, form, html, referrerPolicy });
  if (url.protocol !== 'blob:' && url.protocol !== 'data:') return go();
  const done =
    frame === 'top' ? saveAs(url, '') : nativeFetch(url).then(async (response) => go(await response.text()));
  done.catch(() => {});
}
