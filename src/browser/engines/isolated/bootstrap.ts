// The script of a site host's bootstrap page. In the broker's link frame it registers the worker and hands it ports.
// At any other URL the worker should have responded, so it has the broker see to that, and loads the URL again.
import { brokerOrigins, OWN_PATH, runtimeOrigin, type SiteSetup } from '../../../protocol/sites.js';
import { within } from './channel.js';
import { findBroker } from './frames.js';
import type { Greeting } from './messages.js';

/** A browser stops a worker after 30 seconds with no event, even while a response streams. */
const KEEP_ALIVE_MS = 20_000;
const POLL_MS = 100;
const RETRY_MS = 3000;
/** Another tab's request can keep the old worker for minutes. */
const UPGRADE_MS = 8000;

const setup = (self as unknown as { __proxyctl: SiteSetup & { fromWorker: boolean } }).__proxyctl;
const brokers = brokerOrigins(setup, location);

/** Whether this page is from a worker that the server would send again. `update()` takes Firefox a second. */
async function isCurrent(): Promise<boolean> {
  const { fromWorker, ...own } = setup;
  const ping = `${runtimeOrigin(setup.sitesHost, location)}${OWN_PATH}ping`;
  return fromWorker && (await (await fetch(ping)).text()) === JSON.stringify({ name: 'proxyctl', ...own });
}

/**
 * A request that is under way while one worker replaces another can stall, or go to the network. So a new worker
 * waits to be told, and is told only here, before this tab has a page on the host.
 */
async function upgrade(): Promise<void> {
  const registration = await navigator.serviceWorker.getRegistration('/');
  if (!registration?.active || (await isCurrent())) return;
  await registration.update();
  const worker = registration.installing ?? registration.waiting;
  if (!worker) return;
  worker.postMessage({ proxyctl: 'upgrade' });
  while (worker.state !== 'activated' && worker.state !== 'redundant')
    await within(POLL_MS, new Promise((resolve) => (worker.onstatechange = resolve)));
}

async function activeWorker(): Promise<ServiceWorker> {
  const { serviceWorker } = navigator;
  const known = await serviceWorker.getRegistration('/');
  let registration = known?.active
    ? known
    : await serviceWorker.register(`${OWN_PATH}worker.js`, { scope: '/' });
  // Asked anew each time, so that a missed `statechange` costs little.
  while (!registration.active) {
    const worker = registration.installing ?? registration.waiting;
    if (worker) await within(POLL_MS, new Promise((resolve) => (worker.onstatechange = resolve)));
    const again = await serviceWorker.getRegistration('/');
    if (!again || worker?.state === 'redundant') throw new Error('The worker did not start.');
    registration = again;
  }
  return registration.active;
}

/** A page's workers can pass no port to another context, so their sockets come here by name. */
function bridgeSockets(name: string, broker: string): void {
  new BroadcastChannel(name).onmessage = ({ data }) => {
    const channel = new BroadcastChannel(data.channel);
    const { port1, port2 } = new MessageChannel();
    channel.onmessage = (event) => port1.postMessage(event.data);
    port1.onmessage = (event) => {
      channel.postMessage(event.data);
      if (event.data[0] === 'close') channel.close();
    };
    parent.postMessage({ ...data, proxyctl: 'socket' }, broker, [port2]);
  };
}

function isOnThisHost(view: Window | undefined): boolean {
  try {
    return view !== window && view!.origin === origin;
  } catch {
    return false;
  }
}

function link(): void {
  const greet = (error?: string): void =>
    parent.postMessage({ proxyctl: 'link', error } satisfies Greeting, '*');
  let worker: ServiceWorker | undefined;
  let isBridging = false;
  const upgraded = within(UPGRADE_MS, upgrade()).catch(() => {});
  addEventListener('message', ({ origin, source, data, ports }) => {
    if (source !== parent || !brokers.includes(origin)) return;
    if ('frame' in data) return ports[0]!.postMessage(isOnThisHost(parent[data.frame]));
    if (!isBridging) bridgeSockets(data.link, origin);
    isBridging = true;
    upgraded.then(activeWorker).then(
      (active) => (worker = active).postMessage({ proxyctl: 'broker' }, [...ports]),
      (error: Error) => greet(error.message),
    );
  });
  try {
    navigator.serviceWorker.onmessage = () => greet();
    navigator.serviceWorker.oncontrollerchange = () => worker && greet();
    setInterval(() => worker?.postMessage({}), KEEP_ALIVE_MS);
    greet();
  } catch (error) {
    greet((error as Error).message);
  }
}

function giveUp(): void {
  const start = Object.assign(document.createElement('a'), {
    href: brokers[0] + setup.basePath,
    target: '_top',
  });
  start.append('Open the proxy');
  document.title = 'The proxy is not open';
  document.body.style.font = '1rem system-ui';
  document.body.append('This page loads only while the tab of the proxy that opened it is open. ', start);
}

function recover(): void {
  const broker = findBroker(window)?.broker ?? (opener && findBroker(opener)?.broker);
  if (!broker || Date.now() - history.state?.proxyctlTried < RETRY_MS) return giveUp();
  addEventListener('message', ({ source }) => {
    if (source !== broker) return;
    history.replaceState({ ...history.state, proxyctlTried: Date.now() }, '');
    location.reload();
  });
  broker.postMessage({ proxyctl: 'bootstrap' } satisfies Greeting, '*');
}

if (location.pathname === `${OWN_PATH}link`) link();
else recover();
