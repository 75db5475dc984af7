// Tells from a visit which engines a site runs, and where their pages stand.
import { builtInCodec } from '../protocol/codecs.js';
import type { EngineConfig } from './sightings.js';
import type { Registration, Visit } from './visit.js';

export type FoundName = 'scramjet' | 'ultraviolet' | 'rammerhead' | 'sandstone' | 'unknown';

export interface FoundEngine {
  name: FoundName;
  /** The URL under which its pages stand, if they have URLs. */
  prefix?: string;
  /** The script of the service worker that gets its requests. */
  worker?: string;
  config?: EngineConfig;
  /** Whether the page chose it for the URL that was typed. */
  chosen: boolean;
}

const RUNTIMES: FoundName[] = ['scramjet', 'ultraviolet', 'rammerhead', 'sandstone'];

/** The URL of a session's page or file: its root, and the session's id. */
export const IN_SESSION = /^(.*?\/)([0-9a-f]{32})[!/*]/;

/** Of several prefixes or scopes that a URL lies under, the longest has it. */
export function longest<T>(
  items: T[],
  url: string | undefined,
  prefixOf: (item: T) => string | undefined,
): T | undefined {
  return items
    .filter((item) => prefixOf(item) !== undefined && url?.startsWith(prefixOf(item)!))
    .sort((a, b) => prefixOf(a)!.length - prefixOf(b)!.length)
    .at(-1);
}

/** The registration that gets a URL. One that is not active counts only if no active one has the same scope. */
export function registrationFor(
  registrations: Registration[],
  url: string | undefined,
): Registration | undefined {
  const activeLast = registrations.toSorted(
    (a, b) => Number(a.state === 'done') - Number(b.state === 'done'),
  );
  return longest(activeLast, url, ({ scope }) => scope);
}

/** What stands before `destination` in the path of `url`, if one of the usual codecs put it there. */
export function prefixIn(url: string, destination: string): string | undefined {
  const root = `${new URL(destination).origin}/`;
  const spellings = [root, encodeURIComponent(root)].flatMap((text) => [text, btoa(text).slice(0, 20)]);
  const path = url.split(/[?#]/)[0]!;
  const at = [...spellings, builtInCodec('xor').encode(root)]
    .map((spelling) => path.indexOf(spelling, new URL(url).origin.length))
    .find((index) => index > 0);
  return at === undefined ? undefined : path.slice(0, at);
}

/** The chosen engine comes first. */
export function enginesIn({
  configs,
  landing,
  registrations,
  results,
  runtime,
  typed,
}: Visit): FoundEngine[] {
  const workerOf = (url: string | undefined): string | undefined => registrationFor(registrations, url)?.url;
  const named = RUNTIMES.find((name) => name === runtime);
  const candidates = configs.filter(({ engine }) => !named || engine === named);
  const used = longest(candidates, landing?.url, ({ prefix }) => prefix);
  const engines = configs.map((config): FoundEngine => {
    const { engine: name, prefix } = config;
    return { name, prefix, worker: workerOf(prefix), config, chosen: config === used };
  });
  if (!used && (landing || results)) {
    const session = landing && IN_SESSION.exec(landing.url);
    const name = named ?? (session ? 'rammerhead' : 'unknown');
    const worker = session || (landing?.byServer && results) ? undefined : workerOf(landing?.url);
    const prefix = session ? session[1] : landing && typed && prefixIn(landing.url, typed);
    engines.push({ name, prefix, worker, chosen: true });
  }
  return engines.sort((a, b) => Number(b.chosen) - Number(a.chosen));
}
