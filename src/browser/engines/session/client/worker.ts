// The client in a worker.
import { WORKER_SETTINGS, type WorkerSettings } from '../../../../protocol/session-page.js';
import { hookArguments, override } from '../../../runtime/hook.js';
import { hookNetwork, separateNames } from './network.js';
import { hookReports } from './reports.js';
import { hookWorkers, startGateway } from './scripts.js';
import { Urls } from './urls.js';

const settings: WorkerSettings = Reflect.get(self, WORKER_SETTINGS);
const urls = new Urls(settings, {
  location: () => settings.url,
  base: () => settings.url,
  policy: () => settings.policy,
});
override(self, { location: urls.here, origin: urls.here.origin });
startGateway(urls, { value: (real) => real, navigate() {} });
hookArguments(self, 'importScripts', (args) =>
  args.forEach((url, index) => (args[index] = urls.encode(url, { flags: 's' }))),
);
hookNetwork(urls);
hookWorkers(urls);
hookReports(urls);
separateNames(urls);
