// What the groups of checks share.
import { skip, type Check, type Verdict } from '../../protocol/checks.js';
import { startingEngine } from '../../protocol/manifest.js';
import type { EngineName } from '../../protocol/names.js';
import { relayDials } from '../../driver/visit.js';
import type { Browsing, Facts } from '../facts.js';
import type { HttpResponse } from '../../client/http-client.js';

export type Judge = Check<Facts>['judge'];
type Deployed = Facts & Required<Pick<Facts, 'site' | 'layout' | 'assets'>>;

/** The needs of anything that asks the server, of anything in a browser, and of anything that a worker carries. */
export const SERVER = ['page.answers', 'page.login'];
export const PAGE = [...SERVER, 'page.secure', 'page.mixed', 'page.policy', 'page.engine', 'assets.*'];
export const WORKER = [...PAGE, 'page.scripts', 'worker.*'];
export const RELAYS = ['wisp.handshake', 'wisp.roundtrip', 'bare.handshake', 'bare.roundtrip', 'bare.burst'];

export const SEND_PASSWORD =
  'Give doctor the password:\n  PROXYCTL_PASSWORD=… proxyctl doctor <url> --send-password';

export const NOT_REACHED = skip('doctor did not get this far');

/** For a check that needs the site's front end. */
export function deployed(judge: (facts: Deployed) => Verdict | undefined): Judge {
  return (facts) => {
    if (facts.relayOnly) return skip('this server is only a relay');
    return facts.site && facts.layout && facts.assets ? judge(facts as Deployed) : NOT_REACHED;
  };
}

export function withoutBrowser({ noBrowser }: Facts): Verdict {
  return noBrowser ? skip(`it needs a browser, and ${noBrowser}`) : NOT_REACHED;
}

/** For a check that needs a browser. `when` limits it to the pages that drive a stock engine, or to sites of ours. */
export function browsed(
  judge: (facts: Deployed & { browsing: Browsing }) => Verdict | undefined,
  when?: 'stock' | 'ours',
): Judge {
  const inner = deployed((facts) =>
    facts.browsing ? judge({ ...facts, browsing: facts.browsing }) : withoutBrowser(facts),
  );
  return (facts) =>
    (when === 'stock' && facts.layout?.framed) || (when === 'ours' && !facts.site?.ours)
      ? undefined
      : inner(facts);
}

/** Whether a proxied page was seen to work in full. */
export function provedWorking({ browsing }: Facts): boolean {
  const results = browsing?.stock?.results ?? browsing?.visit.results;
  return results !== undefined && results.every(({ ok }) => ok);
}

/** The engine that a new visitor of ours gets, in a secure context. */
export const defaultEngine = ({ site, siteHosts }: Facts): EngineName | undefined =>
  site?.ours && startingEngine(site.ours.manifest, siteHosts?.isUsable);

export const hasEngine = ({ site, layout, sessions, browsing }: Facts): boolean =>
  Boolean(site?.ours ?? sessions ?? browsing?.visit.results) ||
  (layout?.engine?.name ?? 'unknown') !== 'unknown';

/** Whether the page's engine does its work with no service worker and no bare-mux. */
export const isWorkerless = ({ layout, sessions, site }: Facts): boolean =>
  layout?.engine
    ? ['rammerhead', 'sandstone'].includes(layout.engine.name)
    : Boolean(sessions && !site?.ours);

/** Scramjet 2 keeps its config and its transport in the page, with no database and no bare-mux. */
export function isScramjet2({ layout, site }: Facts): boolean {
  const { name, config } = layout?.engine ?? {};
  return name === 'scramjet' && (config ? !config.database : site!.libraries.includes(name));
}

/** The error that stopped the page's script, if it stopped before it set out for the URL. */
export function crashOf(facts: Facts): string | undefined {
  const { visit } = facts.browsing ?? {};
  if (!visit || visit.landing || visit.results || visit.outlivedErrors) return undefined;
  const dialled = relayDials(visit).some(({ destinations, trouble }) => destinations.length > 0 || trouble);
  // Many a page that is no proxy's throws.
  return dialled || !(hasEngine(facts) || facts.layout?.worker) ? undefined : visit.errors[0];
}

/** Whether the page was given a URL and showed no sign of opening it, so that what it left undone tells nothing. */
export function stayedPut(facts: Facts): boolean {
  const { typed, landing, stray, results } = facts.browsing?.visit ?? {};
  return typed !== undefined && !landing && !results && stray?.top !== false && !crashOf(facts);
}

export const isAboutTransport = (error: string): boolean => /bare-?mux|transport|SharedWorker/i.test(error);

/** A URL of the page's own origin, as its path. */
export function pathOf(url: string, { site }: Facts): string {
  if (!URL.canParse(url) || !site) return url;
  const { origin, pathname } = new URL(url);
  return origin === new URL(site.url).origin ? pathname : origin + pathname;
}

export const isHtml = ({ body }: HttpResponse): boolean => /^\s*</.test(body);

/** Whether a login stands where something else was asked for. */
export function isGate({ status, headers, body }: HttpResponse): boolean {
  if ([401, 403, 407].includes(status)) return true;
  return (
    /log-?[io]n|sign-?[io]n|auth|\bsso\b|access/i.test(headers.location ?? '') ||
    /<input[^>]{0,300}type=["']?password/i.test(body)
  );
}

/** Such as `answered 200 with HTML`. */
export function describeResponse(response: HttpResponse): string {
  const { status, headers, body } = response;
  if (headers.location) return `answered ${status} with a redirect to ${headers.location}`;
  if (isHtml(response))
    return `answered ${status} with ${isGate({ ...response, status: 200 }) ? 'a login page' : 'HTML'}`;
  if (body.includes('\ufffd')) return `answered ${status}`;
  const text = (/"message":\s*"([^"]*)/.exec(body)?.[1] ?? body).replace(/\s+/g, ' ').trim();
  return `answered ${status}${text && ` ("${text.length > 160 ? `${text.slice(0, 160)}…` : text}")`}`;
}

/** A value for a fix's line of code. It keeps untrusted text from adding lines, or leaving its quotes. */
export const quote = (text: string): string =>
  `'${text.replace(/[^\w ./:@%+=~,?&-]/g, (char) => `%${char.charCodeAt(0).toString(16).padStart(2, '0')}`)}'`;

export const plural = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;
