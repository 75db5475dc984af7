// All that gather/ finds out and checks/ judges. It is plain data; a field is absent where its step did not run.
import type { Trial } from '../protocol/trials.js';
import type { StoreFacts } from '../server/sessions/examine.js';
import type { Reach } from '../client/urls.js';
import type { Asset } from './gather/assets.js';
import type { Certificate } from './gather/certificate.js';
import type { Exposure } from './gather/exposure.js';
import type { HttpResponse, Outcome } from '../client/http-client.js';
import type { Layout, RelayKind } from './gather/layout.js';
import type { Project } from './gather/project.js';
import type { Relay } from './gather/relay.js';
import type { Sessions } from './gather/sessions.js';
import type { Site } from './gather/site.js';
import type { SiteHosts } from './gather/site-hosts.js';
import type { Start } from './gather/start.js';
import type { StockTrial } from './gather/stock-trial.js';
import type { Registration, Visit } from '../driver/visit.js';

export interface Browsing {
  /** The project's own page. */
  visit: Visit;
  /** Where that page drives a stock engine. */
  stock?: StockTrial;
  /** On a site of ours, through ProxyFrame. */
  trials?: Trial[];
  trialWorkers?: Registration[];
  /** Whether the relay in use could be given a destination. */
  reachesProbe: boolean;
  /** Requests for the probe site that the browser made by itself. */
  escapes: string[];
  /** All that the browser asked the deployment's server for. */
  requested: string[];
}

export interface Facts {
  project?: Project;
  /** The port that the project is set to use. `ours` means that a proxyctl holds it. */
  port?: { number: number; error?: string; ours?: boolean };
  start?: Start;
  store?: StoreFacts;

  url?: string;
  reach?: Reach;
  /** Whether a server that was given by a loopback URL listens on every interface. */
  wildcard?: boolean;
  certificate?: Certificate;
  page?: Outcome<{ url: string; response: HttpResponse }>;
  /** What became of our own gate's password. */
  password?: 'missing' | 'refused' | 'accepted';
  /** As read from the proxy's own page, which links may have led to. */
  site?: Site;
  /** With no browser, how many linked pages were read in search of that page. */
  pagesRead?: number;
  /** A proxyctl that serves its relays and no front end. */
  relayOnly?: boolean;
  layout?: Layout;
  assets?: Asset[];
  /** What the server answers for a proxied URL, as it must when no worker is there yet. */
  sharedLink?: number;
  siteHosts?: SiteHosts;

  browsing?: Browsing;
  browserVersion?: string;
  /** Why no browser was used. */
  noBrowser?: string;
  browserFailed?: boolean;
  /** The step in which the deadline came, or the browser ended. */
  cutShort?: { step: string; seconds?: number; error?: string };

  /** What `--site` names. */
  destination?: string;
  relays: Partial<Record<RelayKind, Relay>>;
  sessions?: Sessions;
  exposures?: Exposure[];
  /** A line of a stack trace that the server gave for a malformed URL. */
  trace?: string;
}
