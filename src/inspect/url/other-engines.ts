// The URLs of the session engine, and the deep links that are all that the sandbox engine has.
import { ENGINES, type EngineName } from '../../protocol/names.js';
import { destinationOf, formatSessionUrl, isShuffled, parseSessionUrl } from '../../protocol/shuffle.js';
import { isWebUrl, stepsOf, type Problem, type Report } from './report.js';
import type { Setup } from './setup.js';

/** Stands where the user gave no id. */
const NO_SESSION = '0'.repeat(32);

export async function encodeSessionUrl(url: URL, setup: Setup, id: string | undefined): Promise<Report> {
  const dictionary = await setup.dictionary(id ?? NO_SESSION);
  const prefix = setup.basePath + (id ?? NO_SESSION);
  const proxied = formatSessionUrl(setup.origin + prefix, url.href, dictionary ?? null);
  const back = destinationOf(parseSessionUrl(proxied)!, dictionary ?? null);
  // Shuffling escapes these two, which a browser would.
  const roundTrip = back === url.href || decodeURI(back.replace(/%(?!7C|5E)/g, '%25')) === url.href;
  return {
    ...{
      direction: 'encode',
      engine: 'session',
      codec: dictionary ? 'shuffle' : 'none',
      prefix: `${prefix}/`,
    },
    ...{ url: url.href, proxied, roundTrip },
    steps: stepsOf({ address: url.href, dictionary: dictionary ?? undefined, proxied, 'read back': back }),
    problems: roundTrip ? [] : [{ code: 'round-trip', message: 'The URL does not come back as it was.' }],
    notes: id ? [] : ["The zeros stand for a session's id; give one with --session."],
  };
}

export async function decodeSessionUrl(text: string, setup: Setup): Promise<Report | undefined> {
  const parsed = parseSessionUrl(text);
  if (!parsed || !(isShuffled(parsed.target) || isWebUrl(parsed.target))) return undefined;
  const { root, id, descriptor, target } = parsed;
  const shuffled = isShuffled(target);
  const dictionary = (shuffled && (await setup.dictionary(id))) || null;
  const destination = destinationOf(parsed, dictionary);
  const url = isWebUrl(destination) ? destination : null;
  const problem: Problem = dictionary
    ? {
        code: 'wrong-dictionary',
        message: 'This dictionary does not unshuffle it: the session had another then.',
      }
    : {
        code: 'no-dictionary',
        message: "It is shuffled, and its session's dictionary was not found. Give --server or --dictionary.",
      };
  const again = url && parseSessionUrl(formatSessionUrl(root + descriptor, url, dictionary));
  return {
    ...{
      direction: 'decode',
      engine: 'session',
      codec: shuffled ? 'shuffle' : 'none',
      url,
      proxied: text,
      notes: [],
    },
    prefix: `${root.replace(/^\w+:\/\/[^/]+/, '')}${id}/`,
    roundTrip: Boolean(again && destinationOf(again, dictionary) === url),
    steps: stepsOf({
      proxied: text,
      session: id,
      marks: descriptor.slice(id.length),
      shuffled: shuffled && target,
      dictionary: dictionary ?? undefined,
      address: url ?? undefined,
    }),
    problems: url ? [] : [problem],
  };
}

export function encodeDeepLink(url: URL, { origin, basePath }: Setup, engine: EngineName): Report {
  const query = new URLSearchParams({ url: url.href, engine });
  const proxied = `${origin}${basePath}?${query}`;
  const back = new URL(proxied, 'http://proxy.invalid').searchParams.get('url')!;
  return {
    ...{
      direction: 'encode',
      engine,
      codec: null,
      prefix: basePath,
      url: url.href,
      proxied,
      problems: [],
    },
    roundTrip: back === url.href,
    steps: stepsOf({ address: url.href, 'deep link': proxied, 'read back': back }),
    notes: ['The sandbox engine puts no URL in a path, so this is the link that opens it in the front end.'],
  };
}

/** Many a site has a `url` parameter, so it takes more than that to make a link the front end's. */
export function decodeDeepLink(text: string, setup: Setup, sure: boolean): Report | undefined {
  const base = setup.origin || 'http://proxy.invalid';
  if (!URL.canParse(text, base)) return undefined;
  const { searchParams, origin, pathname } = new URL(text, base);
  const url = searchParams.get('url') ?? undefined;
  const named = ENGINES.find((name) => name === searchParams.get('engine'));
  if (!isWebUrl(url) || !(named || sure || origin === base)) return undefined;
  return {
    ...{
      direction: 'decode',
      engine: named ?? setup.engine,
      codec: null,
      prefix: pathname,
      url,
      proxied: text,
    },
    roundTrip: new URLSearchParams(String(new URLSearchParams({ url }))).get('url') === url,
    steps: stepsOf({ 'deep link': text, address: url }),
    problems: [],
    notes: [],
  };
}
