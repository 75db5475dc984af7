// What doctor's code in a browser finds out, as plain data.
import { HARD_URLS, type Codec } from './codecs.js';
import type { EngineName, TransportName } from './names.js';

/** The probes that stand for each part. They pass on the stock engines too, so a failure is the site's. */
export const PROBES = {
  html: ['css.link'],
  css: ['css.url', 'css.style-element'],
  js: ['scripts.absolute'],
  websocket: ['websocket.text'],
};
export type ProbedPart = keyof typeof PROBES;

/** A probe that has not passed after `ms` has failed. */
export function probePage(site: string | URL, parts: ProbedPart[], ms: number): string {
  const deadline = Math.min(Math.ceil(ms / 1000), 300);
  return new URL(`run?deadline=${deadline}&only=${parts.flatMap((part) => PROBES[part]).join(',')}`, site)
    .href;
}

/** The same probes of HTML, CSS and JavaScript, in a page that asks less of an engine. */
export const smokePage = (site: string | URL): string => new URL('smoke/', site).href;

export interface ProbeResult {
  name: string;
  ok: boolean;
  detail: string;
}

/** The text comes through the site's proxy, so it may be anything. */
export function parseResults(text: string): ProbeResult[] | undefined {
  try {
    return (JSON.parse(text) as ProbeResult[]).map(({ name, ok, detail }) => ({
      name: String(name),
      ok: ok === true,
      detail: String(detail ?? ''),
    }));
  } catch {
    return undefined;
  }
}

export interface CodecMiss {
  url: string;
  /** What came back, or the error. */
  got: string;
}

export interface CodecTrial {
  misses: CodecMiss[];
  /** What went wrong when a GET form put its query behind an encoded URL. */
  form?: CodecMiss;
  /** Whether it is one of the engine's own. */
  stock?: boolean;
}

/** Sends each hard URL through a codec and, between its two halves, through the URL parser as a browser does. */
export function tryCodec(
  { encode, decode }: Codec,
  withForm: boolean,
  prefix = 'https://proxy.invalid/p/',
): CodecTrial {
  const miss = (url: string, query = ''): CodecMiss[] => {
    try {
      const got = decode(new URL(prefix + encode(url) + query).href.slice(prefix.length));
      return URL.canParse(got) && new URL(got).href === new URL(url + query).href
        ? []
        : [{ url: url + query, got: String(got) }];
    } catch (error) {
      return [{ url: url + query, got: String(error) }];
    }
  };
  return {
    misses: HARD_URLS.flatMap((url) => miss(url)),
    form: withForm ? miss('https://example.com/search', '?q=a+b')[0] : undefined,
  };
}

/** One engine on one transport, driven through ProxyFrame to the probe site. */
export interface Trial {
  engine: EngineName;
  /** Null for `session`, which has none. */
  transport: TransportName | null;
  /** Whether the probe page loaded. */
  loaded: boolean;
  failure?: { layer: string; code: string; message: string; fix: string };
  results?: ProbeResult[];
  codec?: CodecTrial;
  ms: number;
}

export interface TrialOptions extends Pick<Trial, 'engine' | 'transport'> {
  /** The URL of `proxyctl/client.js`. */
  client: string;
  password?: string;
  timeout: number;
}

/** Relays to put in the place of those that the page gives its transport. */
export interface SpySettings {
  wisp?: string;
  bare?: string;
}

/** Something that a page did. Later sightings with the same `id` tell how it went on. */
export interface Sighting {
  type: 'register' | 'shared' | 'transport' | 'busy' | 'config' | 'violation' | 'probing' | 'results';
  id?: string;
  state?: 'pending' | 'installing' | 'done' | 'failed' | 'dropped';
  url?: string;
  text?: string;
  error?: string;
}
