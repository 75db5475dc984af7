// The URLs of Scramjet and Ultraviolet: a prefix, and the destination as a codec writes it.
import { CODEC_NAMES, type Codec } from '../../protocol/codecs.js';
import type { WorkerEngineName } from '../../protocol/worker.js';
import { isWebUrl, splitFragment, stepsOf, type Problem, type Report } from './report.js';
import { namedCodec, STOCK_CODECS, type Scheme, type Setup } from './setup.js';

type Known = Scheme & { codec: Codec };
type NamedCodec = Pick<Known, 'codec' | 'codecName'>;

const EVERY_CODEC = [...CODEC_NAMES, ...Object.keys(STOCK_CODECS)].map(namedCodec) as NamedCodec[];
/** These leave a URL readable, so many a plain URL looks like their work. */
const READABLE = ['plain', 'none'];
/** What Scramjet adds to a URL for itself. Any other parameter is a GET form's. */
const SCRAMJET_PARAMETER = /^(type|dest|topFrame|parentFrame)=/;
const MAX_LAYERS = 3;

function attempt(work: () => string): string | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

export function encodeWorkerUrl(url: URL, { engine, prefix, codec, codecName }: Known, setup: Setup): Report {
  const [base, fragment] = setup.stock && engine === 'ultraviolet' ? [url.href, ''] : splitFragment(url.href);
  const encoded = codec.encode(base);
  const written = setup.stock && fragment ? url.hash && `#${codec.encode(fragment.slice(1))}` : fragment;
  // The browser has its say on a path before the engine reads it back.
  const sent = new URL(prefix + encoded, 'http://proxy.invalid').href.slice(
    `http://proxy.invalid${prefix}`.length,
  );
  const back = attempt(() => codec.decode(sent));
  const roundTrip = back === base;
  const proxied = setup.origin + prefix + encoded + written;
  const message = `The ${codecName} codec does not bring this URL back. Choose another codec.`;
  return {
    ...{
      direction: 'encode',
      engine,
      codec: codecName,
      prefix,
      url: url.href,
      proxied,
      roundTrip,
      notes: [],
    },
    steps: stepsOf({
      address: base,
      fragment,
      encoded,
      proxied,
      'as sent': sent !== encoded && sent,
      'read back': back === undefined ? 'the codec throws' : back + fragment,
    }),
    problems: roundTrip ? [] : [{ code: 'round-trip', message }],
  };
}

/** The layers of `text` from the outside in, the last being a URL; or undefined if it holds none. */
function peel(
  text: string,
  codecs: NamedCodec[],
  depth: number,
): { codec: NamedCodec; text: string }[] | undefined {
  const tried = codecs.flatMap((codec) => {
    const inner = attempt(() => codec.codec.decode(text));
    return inner === undefined ? [] : [{ codec, text: inner }];
  });
  const found = tried.filter((layer) => isWebUrl(layer.text));
  // Several codecs may read one text; the one that would have written it is the one.
  const exact =
    found.find((layer) => attempt(() => layer.codec.codec.encode(layer.text)) === text) ?? found[0];
  if (exact) return [exact];
  for (const layer of depth > 1 ? tried.filter((one) => one.text !== text) : []) {
    const rest = peel(layer.text, codecs, depth - 1);
    if (rest) return [layer, ...rest];
  }
  return undefined;
}

function guessEngine(prefix: string, codecName: string): WorkerEngineName | null {
  if (/scram|\bsj\b/i.test(prefix)) return 'scramjet';
  return /uv|ultraviolet|service/i.test(prefix) || codecName === 'xor' ? 'ultraviolet' : null;
}

export interface Hints {
  engine?: WorkerEngineName;
  codec?: NamedCodec;
  /** Whether the text is known to be proxied. */
  sure: boolean;
}

/** Undefined if the text is no proxied URL of these engines. */
export function decodeWorkerUrl(text: string, setup: Setup, hints: Hints): Report | undefined {
  const [, origin = '', path = '', query = '', fragment = ''] =
    /^(https?:\/\/[^/?#]+)?([^?#]*)(\?[^#]*)?(#.*)?$/is.exec(text)!;
  const schemeAt = (prefix: string): Scheme | undefined =>
    setup.schemes.find((scheme) => prefix.endsWith(scheme.prefix));
  // The prefix ends at a slash, unless only the encoded part was given.
  const cuts = [
    ...(origin ? [] : [0]),
    ...[...path.matchAll(/\//g)].slice(0, 12).map(({ index }) => index + 1),
  ];

  for (let depth = 1; depth <= MAX_LAYERS; depth++) {
    for (const cut of cuts) {
      const [prefix, encoded] = [path.slice(0, cut), path.slice(cut)];
      const scheme = schemeAt(prefix);
      const own = scheme?.codec ? [scheme as Known] : [];
      const others = EVERY_CODEC.filter(
        ({ codecName }) => scheme || hints.sure || !READABLE.includes(codecName),
      );
      const layers = peel(encoded, hints.codec ? [hints.codec] : [...own, ...others], depth);
      if (!layers || (!scheme && !hints.sure && isWebUrl(encoded))) continue;

      const { codec, codecName } = layers[0]!.codec;
      const engine = hints.engine ?? scheme?.engine ?? guessEngine(prefix, codecName);
      const parameters = query.slice(1).split('&');
      const forEngine = engine === 'scramjet' ? parameters.filter((one) => SCRAMJET_PARAMETER.test(one)) : [];
      const form = parameters.filter((one) => one && !forEngine.includes(one)).join('&');
      const [base, ownFragment] = splitFragment(layers.at(-1)!.text);
      const decodesFragment = setup.stock && engine === 'scramjet' && fragment;
      const hash = decodesFragment
        ? `#${attempt(() => codec.decode(fragment.slice(1))) ?? fragment.slice(1)}`
        : fragment;
      const url = (form ? `${base.split('?')[0]}?${form}` : base) + (hash || ownFragment);

      const again = attempt(() => codec.encode(layers[0]!.text));
      const problems: Problem[] = [];
      if (layers.length > 1) {
        const how = layers.map((layer) => layer.codec.codecName).join(', then ');
        problems.push({
          code: 'double-encoded',
          message: `It is double encoded (${how}), and the engine decodes only once. Encode the plain URL, once.`,
        });
      } else if (
        scheme?.codec &&
        !setup.assumed &&
        attempt(() => scheme.codec!.decode(encoded)) !== layers[0]!.text
      ) {
        problems.push({
          code: 'wrong-codec',
          message: `It is written with ${codecName}, and this server's ${scheme.engine} reads ${scheme.codecName}.`,
        });
      }
      return {
        ...{ direction: 'decode', engine, codec: codecName, prefix, url, proxied: text, problems },
        roundTrip: again !== undefined && attempt(() => codec.decode(again)) === layers[0]!.text,
        steps: stepsOf({
          proxied: text,
          prefix,
          encoded,
          'for Scramjet': forEngine.join('&'),
          "form's query": form,
          ...Object.fromEntries(layers.slice(0, -1).map((layer, at) => [`layer ${at + 1}`, layer.text])),
          address: url,
          'written again': again !== encoded && layers.length === 1 && again,
        }),
        notes:
          scheme || hints.engine
            ? []
            : [
                engine
                  ? `The engine is a guess, from the prefix and the codec.`
                  : 'Neither the prefix nor the codec tells the engine.',
              ],
      };
    }
  }
  return undefined;
}
