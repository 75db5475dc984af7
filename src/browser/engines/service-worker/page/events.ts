// Events and timings that name a URL or an origin, which to the browser is the proxy's.
import { hookArguments, hookProperty } from '../../../runtime/hook.js';
import { proxyOrigin } from './page.js';
import type { Realm } from './types.js';

export function patchEvents({ global, engine, page }: Realm): void {
  const realUrl = { get: (_: unknown, stock: () => string) => engine.realUrl(global, stock()) };
  for (const name of ['oldURL', 'newURL']) hookProperty(global.HashChangeEvent?.prototype, name, realUrl);
  hookProperty(global.ErrorEvent.prototype, 'filename', realUrl);
  hookProperty(global.StorageEvent?.prototype, 'url', realUrl);
  hookProperty(global.PerformanceEntry.prototype, 'name', realUrl);
  hookArguments(global.Performance.prototype, 'getEntriesByName', (args) => {
    if (/^https?:/.test(args[0])) args[0] = engine.proxiedUrl(global, args[0]);
  });

  // A broadcast, which only the same site hears.
  hookProperty(global.MessageEvent.prototype, 'origin', {
    get: (_, stock) => (stock() === proxyOrigin ? page().origin : stock()),
  });
}
