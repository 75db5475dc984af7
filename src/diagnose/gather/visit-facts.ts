// What a browser saw of a site's page, as plain data.
import type { ProbeResult, Sighting } from '../../protocol/trials.js';
import type { TransportCall } from './sightings.js';

export interface Registration {
  url: string;
  scope: string;
  state: Sighting['state'];
  error?: string;
}

export interface Navigation {
  url: string;
  status?: number;
  /** Whether the server answered it, and no service worker. */
  byServer: boolean;
  /** The browser's error, or the text of the engine's error page. */
  error?: string;
  top: boolean;
  /** The `sandbox` attribute of its frame, if the page in it did not work. */
  sandbox?: string;
  /** How far the transport had come when the page navigated. */
  transport: Sighting['state'];
}

/** What a visitor's first visit came to. */
export interface Visit {
  /** Why the page did not load. */
  error?: string;
  secure: boolean;
  /** The address put into the page's box, if it has one. */
  typed?: string;
  /** With no box, whether it has anything else to click. */
  hasButtons?: boolean;
  /** The navigation under the prefix that followed; else the last navigation of any kind. */
  landing?: Navigation;
  stray?: Navigation;
  results?: ProbeResult[];
  registrations: Registration[];
  sharedWorkers: { url: string; state: Sighting['state'] }[];
  transports: TransportCall[];
  errors: string[];
  firstErrorAt?: { url: string; line: number };
  /** Whether the page went to work on the address after its last error. */
  outlivedErrors?: boolean;
  /** What it said in answer to the address. */
  alerts: string[];
  /** What a policy or a header made the browser refuse. */
  refusals: string[];
  /** Plain HTTP that a secure page tried to load. */
  mixed: string[];
}
