// `document.cookie` cannot wait for the host. A write is applied to a copy at once, and the host's word replaces it.
import type { CookieView, PageStart } from '../../messages.js';
import { here, on, send } from '../context.js';
import { hookProperty } from '../../../../runtime/hook.js';

function split(text: string): [string, string] {
  const at = text.indexOf('=');
  return [text.slice(0, Math.max(at, 0)).trim(), text.slice(at + 1).trim()];
}

function apply({ visible, locked }: CookieView, text: string, url: URL): void {
  const [pair = '', ...rest] = text.split(';');
  const [name, value] = split(pair);
  const attributes = new Map(
    rest
      .map((item) => split(item.includes('=') ? item : `${item}=`))
      .map(([key, given]) => [key.toLowerCase(), given]),
  );
  const domain = attributes.get('domain')?.toLowerCase().replace(/^\./, '') || url.hostname;
  const folder = url.pathname.slice(0, url.pathname.lastIndexOf('/')) || '/';
  const path = attributes.get('path')?.startsWith('/') ? attributes.get('path')! : folder;
  const isHere =
    `.${url.hostname}`.endsWith(`.${domain}`) && `${url.pathname}/`.startsWith(path.replace(/\/?$/, '/'));
  const isRefused =
    locked.includes(name) ||
    attributes.has('httponly') ||
    (attributes.has('secure') && url.protocol !== 'https:');
  if (!isHere || isRefused) return;
  const maxAge = parseInt(attributes.get('max-age') ?? '');
  const isExpired = Number.isNaN(maxAge)
    ? Date.parse(attributes.get('expires') ?? '') <= Date.now()
    : maxAge <= 0;
  const at = visible.findIndex(
    (other) => other.name === name && other.domain === domain && other.path === path,
  );
  visible.splice(at < 0 ? visible.length : at, 1, ...(isExpired ? [] : [{ name, value, domain, path }]));
  visible.sort((a, b) => b.path.length - a.path.length);
}

export function installCookie({ cookies, base }: PageStart): void {
  let view = cookies;
  let confirmed = 0;
  const unconfirmed: string[] = [];
  const write = (text: string): void => apply(view, text, base ? new URL(base) : here.url);
  on('cookies', (message) => {
    unconfirmed.splice(0, message.writes - confirmed);
    confirmed = message.writes;
    view = message.view;
    unconfirmed.forEach(write);
  });
  hookProperty(Document.prototype, 'cookie', {
    get: () => view.visible.map(({ name, value }) => (name ? `${name}=${value}` : value)).join('; '),
    set(_, given) {
      const text = `${given}`;
      unconfirmed.push(text);
      write(text);
      send({ type: 'cookie', text });
    },
  });
}
