import { withoutFragment } from '../../../../../web/url.js';
import { parseRefresh } from '../../../../../web/rewrite/attributes.js';
import { here, resolve, send } from '../context.js';
import { family } from '../family.js';
import { later } from '../natives.js';
import { navigate } from '../navigation.js';
import { attributeOf } from './shadows.js';

let isScheduled = false;

/** Follows the value of a `Refresh` header or a meta refresh. Only the first counts. */
export function scheduleRefresh(content: string): void {
  const { seconds, url: written } = parseRefresh(content) ?? {};
  const url = written ? resolve(written) : here.url;
  if (isScheduled || seconds === undefined || !url?.protocol.startsWith('http')) return;
  isScheduled = true;
  const reload = (): void => send({ type: 'navigate', frame: family.own, url: here.url.href, replace: true });
  const isReload = withoutFragment(url.href) === withoutFragment(here.url.href) && !written?.includes('#');
  later(
    isReload ? reload : () => navigate(url, { replace: seconds <= 1 }),
    Math.min(seconds * 1000, 2 ** 31 - 1),
  );
}

/** The browser sees no `http-equiv`: a refresh would leave the proxy, and a policy would stop our blobs. */
export function applyMeta(meta: HTMLMetaElement): void {
  if (meta.isConnected && attributeOf(meta, 'http-equiv')?.toLowerCase() === 'refresh')
    scheduleRefresh(meta.content);
}
