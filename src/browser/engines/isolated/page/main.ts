// The runtime of a proxied page or worker. It shows the site its own URLs, and turns what the site's worker would
// not see into something that it does. It guards nothing: a page that undoes it has only its own origin's rights.
import { CookieJar } from '../../../../web/cookies.js';
import { Channel } from '../channel.js';
import { findBroker } from '../frames.js';
import type { Greeting, PageConfig } from '../messages.js';
import { installAttributes } from './attributes.js';
import { installCookies } from './cookies.js';
import { documentChanged, isWindow, page, type Session } from './context.js';
import { installFrames } from './frames.js';
import { installGuards } from './guards.js';
import { installInsertion } from './insertion.js';
import { installMarkup } from './markup.js';
import { installMessages } from './messages.js';
import { installNavigation } from './navigation.js';
import { installNetwork } from './network.js';
import { brokerCalls, installReports } from './reports.js';
import { installServiceWorkers } from './service-workers.js';
import { installUrls } from './urls.js';
import { installUnserved } from './unserved.js';
import { installWorkers } from './workers.js';

/** The parent's session, in a frame that has adopted its hooks. */
declare const $pcParent: Session | undefined;

export interface Runtime {
  /** The browser keeps the window of an empty frame for the first document of the same origin. */
  restart(config: PageConfig | undefined, parent: Session | undefined): void;
}

const scope = self as unknown as { __proxyctl?: PageConfig; __pc?: Runtime };

function takeConfig(): PageConfig | undefined {
  if ($pcParent) return undefined;
  const script = isWindow ? document.currentScript : null;
  const config = script ? (JSON.parse(script.dataset.config!) as PageConfig) : scope.__proxyctl;
  script?.remove();
  delete scope.__proxyctl;
  return config;
}

const nativeFetch = fetch.bind(self);
const container = isWindow ? navigator.serviceWorker : undefined;
const controllerOf =
  container && Object.getOwnPropertyDescriptor(ServiceWorkerContainer.prototype, 'controller')!.get!;
const controller = (): ServiceWorker | null | undefined => controllerOf?.call(container);

function connect(config: PageConfig): Session {
  const { port1, port2 } = new MessageChannel();
  const greeting: Greeting = { proxyctl: 'page', id: config.id };
  const broker = isWindow && findBroker(window)?.broker;
  if (broker) broker.postMessage(greeting, config.brokerOrigin, [port2]);
  else controller()?.postMessage(greeting, [port2]);
  return {
    config,
    broker: new Channel(port1, brokerCalls),
    jar: new CookieJar(config.cookies),
    cookieContext: config.cookieContext,
    cookieWrites: { count: 0 },
    origins: new Map(),
    fetch: nativeFetch,
    worker: controller(),
    view: globalThis,
    writing: new WeakMap(),
  };
}

/** Adopted frames read through to the parent's session, whose cookies may be replaced. */
function begin(config: PageConfig | undefined, parent: Session | undefined): void {
  Object.setPrototypeOf(page, parent ?? connect(config!));
}

function install(): void {
  installGuards();
  installUrls();
  installNetwork();
  installWorkers();
  Object.assign(scope.__pc!, {
    restart: (config, parent) => (begin(config, parent), documentChanged()),
  } satisfies Runtime);
  if (!isWindow) return;
  installMessages();
  installCookies();
  installAttributes();
  installInsertion();
  installMarkup();
  installFrames();
  installNavigation();
  installReports();
  installUnserved(() => Boolean(controller()));
  installServiceWorkers();
}

const given = takeConfig();
if (scope.__pc) scope.__pc.restart(given, $pcParent);
else {
  begin(given, $pcParent);
  install();
}
