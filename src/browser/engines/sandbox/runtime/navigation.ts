// Every way out of the document ends here: links, forms, `location`, `open` and refresh.
import { isomorphicEncode, percentDecodeBytes } from '../../../../web/bytes.js';
import { essenceOf, viewerFor } from '../../../../web/mime.js';
import { withoutFragment } from '../../../../web/url.js';
import type { NavigateMessage } from '../messages.js';
import { goToFragment } from './apis/history.js';
import { rewriteScript } from './code.js';
import { here, send } from './context.js';
import { lifecycle } from './dom/lifecycle.js';
import { family } from './family.js';
import { later, nativeEval, nativeFetch } from './natives.js';

export interface Way {
  /** A browsing context, by its id. */
  frame?: string;
  replace?: boolean;
  referrerPolicy?: string;
  form?: NavigateMessage['form'];
}

function runJavaScriptUrl({ href }: URL): void {
  const source = new TextDecoder().decode(
    isomorphicEncode(percentDecodeBytes(href.slice('javascript:'.length))),
  );
  if (family.allowJs) later(() => nativeEval(rewriteScript(source)));
}

function save(url: URL, filename: string, blob: Blob): void {
  send({ type: 'download', filename, url: url.protocol === 'data:' ? 'data:,' : url.href, blob });
}

const isLocal = ({ protocol }: URL): boolean => protocol === 'blob:' || protocol === 'data:';
const readLocal = async (url: URL): Promise<Blob> => (await nativeFetch(url)).blob();

/** For a link with `download`. */
export function saveAs(url: URL, download: string, referrerPolicy?: string): void {
  if (isLocal(url))
    readLocal(url).then(
      (blob) => save(url, download, blob),
      () => {},
    );
  else send({ type: 'navigate', frame: family.own, url: url.href, replace: false, download, referrerPolicy });
}

export function navigate(
  url: URL,
  { frame = family.own, replace = false, form, referrerPolicy }: Way = {},
): void {
  const isOwn = frame === family.own;
  if (url.protocol === 'javascript:') return isOwn ? runJavaScriptUrl(url) : undefined;
  if (
    isOwn &&
    !form &&
    url.href.includes('#') &&
    withoutFragment(url.href) === withoutFragment(here.url.href)
  )
    return goToFragment(url, replace);
  // A page that moves on while it loads is a redirect, and Back must not return to it.
  replace ||= isOwn && lifecycle.state !== 'complete' && !navigator.userActivation?.isActive;
  referrerPolicy ||= here.referrerPolicy();
  const go = (content?: Blob): void =>
    send({ type: 'navigate', frame, url: url.href, replace, form, content, referrerPolicy });
  if (!isLocal(url)) return go();
  const show = (blob: Blob): void => {
    const isShown = frame !== 'top' && (viewerFor(essenceOf(blob.type) || 'text/plain') ?? 'pdf') !== 'pdf';
    if (isShown) return go(blob);
    save(url, '', blob);
    if (!isOwn) send({ type: 'close', frame });
  };
  readLocal(url).then(show, () => {});
}
