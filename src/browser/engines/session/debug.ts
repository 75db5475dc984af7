import { parseSessionUrl } from '../../../protocol/shuffle.js';
import type { EngineHost } from '../types.js';

const KINDS = { page: 'html', style: 'css', script: 'js' } as const;

/** Feeds the debugging panel with a page's errors and requests. */
export function watch(host: EngineHost, page: Window, decode: (url: string) => string): void {
  const report = (kind: 'error' | 'rejection', message: string): void =>
    host.debug({ type: 'error', kind, url: decode(page.location.href), message });
  page.addEventListener('error', ({ message }) => report('error', message));
  page.addEventListener('unhandledrejection', ({ reason }) =>
    report('rejection', String(reason?.message ?? reason)),
  );

  const onEntry = (entry: PerformanceResourceTiming): void => {
    const { name, responseStatus: status = 0, duration: ms } = entry.toJSON();
    const link = parseSessionUrl(name, host.site.root.pathname);
    if (!link || /^\w+![kl]\b/.test(link.descriptor)) return;
    const url = decode(name);
    // Browsers show Server-Timing only over HTTPS and on localhost.
    const told = (what: string): PerformanceServerTiming | undefined =>
      entry.serverTiming?.find((one) => one.name === `proxyctl-${what}`);
    host.debug({
      type: 'request',
      url,
      method: told('method')?.description ?? '',
      status,
      transport: 'session',
      ms,
    });
    const rewrite = told('rewrite');
    if (rewrite)
      host.debug({
        type: 'rewrite',
        kind: KINDS[rewrite.description as keyof typeof KINDS],
        url,
        ms: rewrite.duration,
      });
  };
  new (page as typeof window).PerformanceObserver((list) => {
    for (const entry of list.getEntries()) onEntry(entry as PerformanceResourceTiming);
  }).observe({ entryTypes: ['navigation', 'resource'] });
}
