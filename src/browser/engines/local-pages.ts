// Pages that need no network: a frame's special pages, and its error page.
import { escapeHtml } from '../../protocol/html.js';
import type { EngineHost } from './types.js';

/** A special page is the front end's own, so it may use the site's files, but no third party's. */
export function specialDocument(html: string, root: URL, allowJs: boolean): string {
  const sources = "'self' data: blob: 'unsafe-inline' 'unsafe-eval'";
  const policy = `default-src ${sources}${allowJs ? '' : "; script-src 'unsafe-eval'"}`;
  const head = `<meta http-equiv="content-security-policy" content="${policy}"><base href="${escapeHtml(root.href)}">`;
  return html.replace(/^(\s*<!doctype[^>]*>)?/i, (doctype) => (doctype || '<!doctype html>') + head);
}

/** Sends the links and forms of a special page through the proxy. */
export function catchNavigations(page: Window, host: EngineHost): void {
  page.addEventListener('click', (event) => {
    const href = (event.target as Element)
      .closest?.('a[href]:not([target=_top], [target=_blank])')
      ?.getAttribute('href');
    if (event.defaultPrevented || !href || /^(javascript|blob|data):/i.test(href)) return;
    if (href.startsWith('#')) page.document.getElementById(href.slice(1))?.scrollIntoView();
    else if (URL.canParse(href)) host.follow(href);
    event.preventDefault();
  });
  page.addEventListener('submit', (event) => {
    if (event.defaultPrevented) return;
    event.preventDefault();
    const form = event.target as HTMLFormElement;
    const action = form.getAttribute('action') ?? '';
    if (!URL.canParse(action)) return;
    const fields = [...new FormData(form, event.submitter)].map(([name, value]) => [
      name,
      typeof value === 'string' ? value : value.name,
    ]);
    const query = new URLSearchParams(fields).toString();
    if (form.getAttribute('method')?.toLowerCase() === 'post') {
      return host.follow(action, { form: { enctype: 'application/x-www-form-urlencoded', body: query } });
    }
    host.follow(Object.assign(new URL(action), { search: query }).href);
  });
}
