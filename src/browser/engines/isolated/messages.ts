// What the broker, a site's worker and its pages say to each other. The broker knows from the browser which site
// host a port leads to. All that comes through the port is that site's own claim.
import type { Cookie, CookieContext } from '../../../web/cookies.js';
import type { ResponseHeaders } from '../../../web/headers.js';
import type { RequestMode, ResponseTainting } from '../../../web/request.js';
import type { Abridged } from '../../../web/rewrite/script-abridged.js';
import type { DebugEvent, HistoryMove } from '../types.js';
import type { Placement, SiteIdentity } from './urls.js';

/** The name of the broker's link frames. A frame's name can be read across origins, so it marks their parent. */
export const LINK_NAME = '__proxyctl_link';

/** Goes by `window.postMessage`, which is how the browser comes to vouch for the sender's origin. */
export type Greeting =
  /** A link frame has a running worker and wants a port for it; or it has none. */
  | { proxyctl: 'link'; error?: string }
  /** A bootstrap page stands where its worker should have responded. */
  | { proxyctl: 'bootstrap' }
  | { proxyctl: 'page'; id: string };

/** What the runtime of a page or a worker starts from. */
export interface PageConfig extends SiteIdentity {
  /** Known to the page's own origin alone. */
  id: string;
  brokerOrigin: string;
  /** The BroadcastChannel on which the link frame takes the sockets of workers. */
  link: string;
  /** Where the document was made from a `blob:` or `data:` URL or a `srcdoc`. */
  url?: string;
  referrer: string;
  ancestors: string[];
  cookies: Cookie[];
  cookieContext?: CookieContext;
  allowsScripts: boolean;
}

/**
 * A cookie goes from the page to the broker, and a request by way of the worker, so the request can come first. The
 * worker gets a page's requests in order. So one of them tells it how many writes the broker has to wait for.
 */
export interface CookieWrites {
  page: string;
  count: number;
}

export interface ScriptUse {
  /** Undefined where the request does not show it. */
  module: boolean | undefined;
  /** For a script that names none. */
  encoding: string | undefined;
}

export interface WorkerRequest {
  /** For `abort`. */
  id: string;
  /** As the browser has it, so perhaps on the site host. So is `referrer`. */
  url: string;
  method: string;
  headers: Record<string, string>;
  body?: Blob;
  mode: RequestMode;
  destination: string;
  credentials: RequestCredentials;
  redirect: RequestRedirect;
  cache: RequestCache;
  referrer: string;
  referrerPolicy: string;
  /** It goes on when its page is gone. */
  keepalive?: boolean;
  /** The id of the page that asks, where the worker knows it. */
  page?: string;
  after?: CookieWrites;
  /** How the response would be read, if it is to be run. */
  script?: ScriptUse;
  /** The worker has read a `blob:` or `data:` URL, and `body` is the document. */
  isContent?: boolean;
}

export interface Delivery {
  kind: 'response';
  /** On a site host for a document; otherwise as the site knows it. */
  url: string;
  isRedirected: boolean;
  status: number;
  statusText: string;
  headers: ResponseHeaders;
  body: ReadableStream<Uint8Array> | ArrayBuffer | null;
  tainting: ResponseTainting;
  /** For a document or a worker. */
  config?: PageConfig;
  /** A script as it is to run, or null if that is as it came. Undefined leaves the job to the site's worker. */
  rewritten?: Abridged | null;
}

export type Reply =
  | Delivery
  | { kind: 'redirect'; url: string }
  /** The document stays, as after a download. */
  | { kind: 'stay' }
  | { kind: 'opaque' }
  | { kind: 'error' };

export interface ScriptJob {
  body: ArrayBuffer;
  url: string;
  module: boolean | undefined;
  encoding: string;
}

export interface RewriteThread {
  /** The body comes back, since it was moved there. */
  rewrite(job: ScriptJob & { site: SiteIdentity }): { body: ArrayBuffer; rewritten: Abridged | null };
}

export interface BrokerForWorker {
  request(request: WorkerRequest): Promise<Reply>;
  abort(id: string): void;
  /** Whether a page of this broker has announced a navigation to the URL. */
  expects(url: string): boolean;
  /** Kept for when the browser restarts the worker. */
  client(client: ClientRecord): void;
  /** The port of a page that is in no frame of the broker's, such as a popup. */
  page(page: { id: string; port: MessagePort }): void;
  debug(event: DebugEvent): void;
}

export interface ClientRecord {
  client: string;
  page: string;
  encoding?: string;
  isShared?: boolean;
}

export interface WorkerForBroker {
  hello(hello: { identity: SiteIdentity; clients: ClientRecord[] }): void;
  /** Holds a response until the browser asks for its URL. */
  park(delivery: Delivery): void;
}

export interface Place {
  url: string;
  how: HistoryMove;
  /** The entries on either side in the browser's own history, where they are this origin's. */
  neighbours: [string | undefined, string | undefined];
}

export interface SocketOpening {
  url: string;
  protocols: string[];
  port: MessagePort;
}

/** The first element is the name of a method of the socket, or of its events. */
export type SocketMessage = [name: string, ...values: unknown[]];

export interface BrokerForPage {
  started(place: Place): void;
  moved(place: Place): void;
  title(title: string): void;
  loaded(): void;
  gone(): void;
  /** A navigation that will reach the worker with nothing to show whose it is. */
  navigating(intent: { url: string; placement: Placement }): void;
  leaving(url: string): void;
  stopped(): void;
  /** What a link or a form aims at the outermost page, which the browser would take to mean the front end. */
  navigateTop(navigation: { url: string; form?: { enctype: string; body: Blob } }): void;
  external(url: string): void;
  download(download: { url: string; name: string; blob?: Blob }): Promise<void>;
  setCookie(line: string): void;
  socket(opening: SocketOpening): void;
  abort(url: string): void;
  /** The page's synchronous request was refused. */
  synchronous(): void;
  error(error: { kind: 'error' | 'rejection' | 'hook'; message: string }): void;
}

export interface PageForBroker {
  /** With a context, the cookies replace all that the page has. */
  cookies(news: { cookies: Cookie[]; context?: CookieContext }): void;
  evaluate(js: string): Promise<unknown>;
  favicon(): string;
  traverse(delta: number): void;
  /** To a fragment. Gives the title. */
  jump(url: string): string;
  reload(url: string): void;
}
