import { fail, pass, skip, soften, type Check, type Verdict } from '../../protocol/checks.js';
import { ENGINES, TRANSPORTS, type EngineName } from '../../protocol/names.js';
import {
  ALL_PARTS,
  judgeCodec,
  judgeEngine,
  probeFaults,
  REWRITTEN_PARTS,
} from '../../protocol/trial-verdicts.js';

import { relayDials } from '../../driver/visit.js';
import type { Facts } from '../facts.js';
import { browsed, defaultEngine, PAGE, plural, RELAYS, WORKER } from './common.js';
import { bestTrial, judgeSpare } from './engines.js';

type Browsed = Facts & Required<Pick<Facts, 'browsing'>>;
type Part = (typeof REWRITTEN_PARTS)[number];

const CARRIED = [
  ...WORKER,
  ...RELAYS,
  'wisp.burst',
  ...['set', 'loads', 'request', ...TRANSPORTS].map((name) => `transport.${name}`),
];
const SPARE = 'Visitors do not start with this engine.';
const NO_PAGE = skip('no proxied page came');

/** The engine that a new visitor of ours gets. */
function firstEngine(facts: Facts): EngineName | undefined {
  const engine = defaultEngine(facts);
  return facts.browsing?.visit.secure === false && engine !== 'session' ? 'sandbox' : engine;
}

function judgeOwnCodec(facts: Browsed): Verdict | undefined {
  const { visit, stock, trials } = facts.browsing;
  if (facts.layout?.framed) {
    const engine = firstEngine(facts);
    const codec = bestTrial(trials, engine)?.codec ?? trials?.find((trial) => trial.codec)?.codec;
    if (!codec) return visit.secure ? NO_PAGE : undefined;
    return judgeCodec(
      codec,
      `Use a built-in one, in proxyctl.config.json:\n  "${engine}": { "codec": "url" }`,
    );
  }
  if (!stock?.codec) return skip("the engine's codec was not found");
  const isScramjet = facts.layout?.engine?.name === 'scramjet';
  const fix = isScramjet
    ? 'Use a codec that takes any text, and that names nothing outside itself:\n  codec: { encode: (url) => encodeURIComponent(url), decode: (url) => decodeURIComponent(url) },'
    : 'Use the two halves of one codec, in uv.config.js:\n  encodeUrl: Ultraviolet.codec.xor.encode,\n  decodeUrl: Ultraviolet.codec.xor.decode,';
  const result = judgeCodec(stock.codec, fix);
  if (
    result.status === 'fail' ||
    !visit.landing ||
    stock.decoded === undefined ||
    /^https?:\/\//.test(stock.decoded)
  )
    return result;
  const once = `Encode it once, with the engine's own function:\n  ${isScramjet ? 'scramjet.encodeUrl(url)' : '__uv$config.prefix + __uv$config.encodeUrl(url)'}`;
  return fail(
    "the page encodes a URL twice, or with another codec than the engine's",
    once,
    `The engine reads it as: ${stock.decoded.slice(0, 120) || 'an error'}`,
  );
}

const SERVE_WHOLE: Record<string, string> = {
  scramjet:
    "Serve Scramjet's files from one release, within the worker's reach, and let the worker hand it every routed request unchanged.",
  ultraviolet:
    "Serve Ultraviolet's files from one release, at the paths in uv.config.js, and let the worker hand every routed request to uv.fetch() unchanged.",
};

function judgePart(part: Part, facts: Browsed): Verdict {
  const { visit, stock, trials } = facts.browsing;
  if (facts.layout?.framed) {
    const trial = bestTrial(trials, firstEngine(facts));
    if (!trial) return NO_PAGE;
    const result = judgeEngine(trial, [part]);
    return result.status === 'fail'
      ? { ...result, evidence: [...result.evidence, ...visit.errors.slice(0, 2)] }
      : result;
  }
  const name = part.toUpperCase();
  const results = stock?.results ?? visit.results;
  const fix =
    SERVE_WHOLE[facts.layout?.engine?.name ?? 'unknown'] ??
    "Serve the engine's files from one release, unchanged.";
  if (!results) {
    const page = stock?.second ?? visit.landing;
    const wasRefused =
      !stock?.second &&
      relayDials(visit).some(
        ({ destinations, carried, stoodIn }) => destinations.length > 0 && !carried && !stoodIn,
      );
    if (!page?.status || page.byServer || wasRefused || (page.status >= 400 && !stock?.second))
      return NO_PAGE;
    const what =
      page.status < 400
        ? 'a proxied page comes, but its scripts do not run'
        : 'the engine gives its error page in place of a proxied one';
    return fail(
      what,
      fix,
      page.error,
      ...visit.errors.slice(0, 2),
      facts.browsing.escapes[0] && `It asked for ${facts.browsing.escapes[0]} outside the proxy.`,
    );
  }
  const faults = probeFaults(results, [part]);
  if (faults.length > 0)
    return fail(
      `${name} does not come back rewritten so that it works`,
      fix,
      ...faults,
      ...visit.errors.slice(0, 2),
    );
  return pass(`${name} came back rewritten, and worked`);
}

function otherEngine(engine: Exclude<EngineName, 'session'>): Check<Facts> {
  return {
    id: `rewrite.${engine}`,
    proves: `On a site that has ${engine} and starts with another engine, ${engine} works too.`,
    needs: [...CARRIED, 'rewrite.html', ...(engine === 'isolated' ? ['sites.*'] : [])],
    judge(facts) {
      if (facts.layout?.framed && engine === firstEngine(facts)) return undefined;
      const spares = facts.layout?.engines.slice(1).filter(({ name }) => name === engine) ?? [];
      if (spares.length > 0) {
        const verdicts = spares.map((spare) => judgeSpare(spare, facts));
        return soften(verdicts.find(({ status }) => status === 'fail') ?? verdicts[0]!, SPARE);
      }
      if (!facts.site?.ours?.manifest.engines.includes(engine)) return undefined;
      return browsed(({ browsing: { trials, visit } }) => {
        const trial = bestTrial(trials, engine);
        if (!trial)
          return visit.secure || engine === 'sandbox' ? NO_PAGE : skip('the page is not a secure context');
        return soften(judgeEngine(trial, ALL_PARTS), SPARE);
      }, 'ours')(facts);
    },
  };
}

const PROVES: Record<Part, string> = {
  html: "The URLs in a page's markup lead through the proxy.",
  css: 'So do those in its styles.',
  js: "Its scripts run, and see the destination's URL as their own.",
};

export const rewriteChecks: Check<Facts>[] = [
  {
    id: 'rewrite.codec',
    proves: "The site's own codec round-trips hard URLs and a GET form's query, and the page uses it once.",
    needs: [...PAGE, 'page.scripts', 'worker.storage'],
    judge: browsed(judgeOwnCodec),
  },
  ...REWRITTEN_PARTS.map((part, at): Check<Facts> => ({
    id: `rewrite.${part}`,
    proves: PROVES[part],
    needs: [
      ...CARRIED,
      'sites.*',
      'sessions.*',
      'rewrite.codec',
      ...REWRITTEN_PARTS.slice(0, at).map((earlier) => `rewrite.${earlier}`),
    ],
    judge: browsed((facts) => judgePart(part, facts)),
  })),
  {
    id: 'rewrite.escapes',
    proves: 'A proxied page makes no request outside the proxy.',
    needs: [...CARRIED, ...REWRITTEN_PARTS.map((part) => `rewrite.${part}`)],
    judge: browsed(({ browsing: { escapes, visit, stock, trials }, layout }) => {
      if (escapes.length > 0) {
        const fix =
          'Open URLs only under the prefix, and remove any hook or worker code that fetches a destination by itself.';
        const result = fail(
          `${plural(escapes.length, 'request')} went to the destination outside the proxy`,
          fix,
          ...escapes.slice(0, 3),
        );
        return soften(result, layout.engine?.name === 'sandstone' && 'This is a known limit of Sandstone.');
      }
      return (stock?.results ?? visit.results ?? trials?.some(({ results }) => results))
        ? pass('no request escaped the proxy')
        : NO_PAGE;
    }),
  },
  ...ENGINES.filter((engine) => engine !== 'session').map(otherEngine),
];
