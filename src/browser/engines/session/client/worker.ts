// The client in a worker.
import { WORKER_SETTINGS, type WorkerSettings } from '../../../../protocol/session-page.js';
import type { Loose, SharedInternals } from './hammerhead.js';
import { hookArguments } from './hooks.js';
import { adaptFetch, hookNetwork, separateNames } from './network.js';
import { hookReports } from './reports.js';
import { hookWorkers, installRuntime } from './scripts.js';
import { Urls } from './urls.js';

export function start(hammerhead: SharedInternals): void {
  const settings: WorkerSettings = (self as Loose)[WORKER_SETTINGS];
  const urls = new Urls(settings, { location: () => settings.url, base: () => settings.url });
  const { here } = urls;
  // hammerhead resolves nothing in a worker made from a blob; it reads this to tell.
  Object.defineProperty(self, 'location', { value: here, configurable: true });
  Object.defineProperty(self, 'origin', { value: here.origin, configurable: true });
  urls.adapt(hammerhead);
  adaptFetch(hammerhead);
  installRuntime(urls, {});

  const noCookies = { syncCookie() {} };
  new hammerhead.FetchSandbox(noCookies).attach(self);
  new hammerhead.XhrSandbox(noCookies).attach(self);
  hookArguments(self, 'importScripts', (args) => {
    args.forEach((url, index) => (args[index] = urls.encode(url, { resourceType: 's' })));
  });
  hookNetwork(urls);
  hookWorkers(urls);
  hookReports(urls);
  separateNames(urls);
}
