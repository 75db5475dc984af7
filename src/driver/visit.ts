// What a browser saw of a site, as plain data.
import type { Trouble } from '../client/http-client.js';
import type { ProbeResult, Sighting } from '../protocol/trials.js';
import type { EngineConfig, TransportCall } from './sightings.js';

export interface Registration {
  url: string;
  scope: string;
  state: Sighting['state'];
  error?: string;
  /** What the worker's script threw, and where. */
  exception?: string;
}

export interface Navigation {
  url: string;
  status?: number;
  /** Whether the response was the server's, and no service worker's. */
  byServer: boolean;
  /** The browser's error, or the text of the engine's error page. */
  error?: string;
  top: boolean;
  /** The `sandbox` attribute of its frame, if the page in it did not work. */
  sandbox?: string;
  /** Whether the browser had accepted a worker for this URL, active or not, when the page navigated. */
  registered: boolean;
  /** How far the transport had come when the page navigated. */
  transport: Sighting['state'];
}

/** A request that left the browser for the deployment's server, from a page or a worker. */
export interface FileRequest {
  url: string;
  status?: number;
  kind: 'document' | 'script' | 'worker' | 'wasm' | 'other';
  referrer?: string;
  /** Whether it came after the page was given the URL. */
  late: boolean;
}

/** A relay as the browser used it. `socket` is a WebSocket that has not shown itself to be Wisp. */
export interface Dial {
  kind: 'wisp' | 'bare' | 'socket';
  /** For Bare, the folder above `v3/`. */
  url: string;
  version?: number;
  late: boolean;
  /** Whether it responded in its protocol. */
  spoke: boolean;
  /** Why it did not, or how it closed the connection. */
  trouble?: Trouble;
  /** The hosts that it was asked for. */
  destinations: string[];
  /** Whether it brought a response from the probe site, and whether the driver did so in its place. */
  carried: boolean;
  stoodIn: boolean;
}

export interface Traffic {
  files: FileRequest[];
  dials: Dial[];
  /** Requests to other sites, which were stopped, and the scripts among them. */
  stopped: string[];
  stoppedScripts: string[];
}

/** What came of one page of the site. */
export interface PageVisit {
  url: string;
  /** The URL put into its box, if it has one. */
  typed?: string;
  /** With no box, whether it has anything else to click. */
  hasButtons?: boolean;
  errors: string[];
  firstErrorAt?: { url: string; line: number };
  /** How many of the errors came before the URL was typed. */
  earlyErrors?: number;
  /** Whether the URL made it do anything: set a part up, navigate, or throw. */
  responded?: boolean;
  /** Whether the page went to work on the URL after its last error. */
  outlivedErrors?: boolean;
  /** What it said in reply to the URL. */
  alerts: string[];
}

/** What a visitor's first visit came to. The page is the one that came closest to being the proxy's. */
export interface Visit extends PageVisit, Traffic {
  /** Why the first page did not load. */
  error?: string;
  secure: boolean;
  /** A line for each page that was opened, with what was done there. */
  tried: string[];
  /** The navigation to the proxied URL; else the last navigation of any kind. */
  landing?: Navigation;
  stray?: Navigation;
  results?: ProbeResult[];
  /** The engine whose runtime was in the proxied page. */
  runtime?: string;
  registrations: Registration[];
  sharedWorkers: { url: string; state: Sighting['state'] }[];
  transports: TransportCall[];
  configs: EngineConfig[];
  /** What a policy or a header made the browser refuse. */
  refusals: string[];
  /** Plain HTTP that a secure page tried to load. */
  mixed: string[];
}

const MAX_RECORDS = 400;

/** A site decides how much happens, so every list has an end. */
export function keep<T>(list: T[], item: T): T {
  if (list.length < MAX_RECORDS && !list.includes(item)) list.push(item);
  return item;
}

/**
 * The dials that were meant for a relay, the one that came furthest first. A socket that never spoke
 * Wisp may be a chat or a dev server, unless it was opened for the URL, or is named as a relay.
 */
export function relayDials({ dials, transports, results }: Visit): Dial[] {
  const meant = ({ kind, url, late, destinations }: Dial): boolean =>
    kind !== 'socket' ||
    transports.some(({ wisp }) => wisp === url) ||
    destinations.length > 0 ||
    /wisp/i.test(url) ||
    (late && !results && transports.length === 0 && !/\/v\d\/$|\/[0-9a-f]{32}\b/.test(url));
  const rank = (dial: Dial): number =>
    Number(dial.carried || dial.stoodIn) * 8 +
    Number(dial.destinations.length > 0) * 4 +
    Number(dial.spoke) * 2 +
    Number(dial.late);
  return dials.filter(meant).sort((a, b) => rank(b) - rank(a));
}
