// The short form of an examination: does a URL typed into the site open through its proxy?
import { relayDials, type FileRequest } from '../driver/visit.js';
import { judge } from './examine.js';
import { gather, type Launch } from './gather/index.js';
import { readCall } from './options.js';
import type { DoctorOptions } from './types.js';

export interface SmokeTest {
  /** Undefined where there was no browser to try it in. */
  proxied: boolean | undefined;
  /** The paths of the site that the browser asked for, and that gave 404. */
  notFound: { path: string; kind: FileRequest['kind'] }[];
  /** The relays that the browser dialled, and whether each responded in its protocol. */
  relays: { kind: 'wisp' | 'bare'; url: string; spoke: boolean }[];
  /** In a line, why no page was proxied. */
  problem?: string;
}

/** A stock engine lets some of the probe page's pictures through to the proxy's own origin. */
const isProbeImage = (url: string): boolean => /\/image\.png\?w=\d+/.test(url);

/** `target` is a project's folder, which is started and stopped, or a URL. */
export async function smokeTest(
  options: Pick<DoctorOptions, 'target' | 'browser' | 'password' | 'timeout'>,
  launch?: Launch,
): Promise<SmokeTest> {
  const call = readCall(options);
  const facts = await gather({ ...call, only: ['page'] }, launch);
  const { files = [], landing } = facts.browsing?.visit ?? {};
  const missing = files.filter(
    ({ status, url }) => status === 404 && url !== landing?.url && !isProbeImage(url),
  );
  const kinds = new Map(missing.map(({ url, kind }) => [new URL(url).pathname, kind]));
  // Browsers ask for this one unbidden.
  const notFound = [...kinds].flatMap(([path, kind]) => (path === '/favicon.ico' ? [] : { path, kind }));
  const dials = facts.browsing ? relayDials(facts.browsing.visit) : [];
  const seen = {
    notFound,
    relays: dials.map(({ kind, url, spoke }) => ({
      kind: kind === 'bare' ? kind : ('wisp' as const),
      url,
      spoke,
    })),
  };
  // An old engine may fail a probe, of WebSocket say, and yet show the page.
  const results = facts.browsing?.stock?.results ?? facts.browsing?.visit.results;
  if (results?.some(({ ok }) => ok)) return { proxied: true, ...seen };
  const { checks, unexamined } = await judge(call, facts);
  const failed = checks.find(({ status }) => status === 'fail');
  if (!failed && facts.noBrowser) return { proxied: undefined, ...seen, problem: facts.noBrowser };
  return {
    proxied: false,
    ...seen,
    problem: failed ? `${failed.id}: ${failed.summary}` : unexamined?.summary,
  };
}
