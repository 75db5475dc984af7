import * as v from 'valibot';
import { CODEC_NAMES } from '../../protocol/codecs.js';
import { SCRAMJET_FLAGS, SCRAMJET_GLOBALS, type ScramjetFlag } from '../../protocol/scramjet.js';
import { boolean, field, flag, list, object, section, stringThat } from '../fields.js';

const RESERVED = /^\/(wisp|bare|proxyctl|scram|baremux|epoxy|libcurl|baremod)\/|^\/uv\/$/;

const prefix = v.pipe(
  stringThat((value) => /^(\/[\w~-][\w.~-]*)+\/$/.test(value), 'must start and end with /, such as /go/'),
  v.check((value) => !RESERVED.test(value), 'must not be a path that the server already uses'),
);
const filePath = stringThat(
  (value) => /^(\/[\w~-][\w.~-]*)+$/.test(value),
  'must be a path such as /scram/all.js',
);
const identifier = stringThat((value) => /^[A-Za-z_$][\w$]*$/.test(value), 'must be a JavaScript identifier');
const script = stringThat((value) => /\.[cm]?js$/.test(value), 'must be the path of a .js or .mjs file');
const codec = stringThat(
  (value) => (CODEC_NAMES as string[]).includes(value) || /\.m?js$/.test(value),
  `must be one of ${CODEC_NAMES.join(', ')}, or the path of your own .js module`,
);
const pattern = stringThat((value) => {
  try {
    return Boolean(new RegExp(value));
  } catch {
    return false;
  }
}, 'must be a regular expression, such as "example\\\\.com"');

function mapValues<K extends string, A, B>(from: Record<K, A>, map: (value: A) => B): Record<K, B> {
  return Object.fromEntries(Object.entries<A>(from).map(([key, value]) => [key, map(value)])) as Record<K, B>;
}

const CODEC_HELP = `How a URL is written into a path: ${CODEC_NAMES.join(', ')}, or the path of your own module.`;

export const engineSettings = {
  scramjet: section('The Scramjet engine.', {
    prefix: field('The path of proxied pages.', prefix, '/scramjet/'),
    codec: field(CODEC_HELP, codec, 'url'),
    files: section("The paths at which Scramjet's files are served.", {
      wasm: field('The rewriter.', filePath, '/scram/scramjet.wasm.wasm'),
      all: field('The bundle.', filePath, '/scram/scramjet.all.js'),
      sync: field('The worker for synchronous XHR.', filePath, '/scram/scramjet.sync.js'),
    }),
    globals: section(
      'The names that rewritten scripts use.',
      mapValues(SCRAMJET_GLOBALS, (name) => field('A name in rewritten scripts.', identifier, name)),
    ),
    flags: section(
      "Scramjet's feature flags.",
      mapValues(SCRAMJET_FLAGS, ({ effect, fallback }) => flag(effect, fallback)),
    ),
    siteFlags: field<Record<string, Partial<Record<ScramjetFlag, boolean>>>>(
      'Flags for the URLs that match a regular expression. The first match wins.',
      v.record(
        pattern,
        object(mapValues(SCRAMJET_FLAGS, () => v.optional(boolean))),
        'must be an object in { }',
      ),
      {},
    ),
    hooks: list(
      'Your modules, run in each proxied page before its scripts: a path, or { "module", "sites" }.',
      v.union(
        [script, object({ module: script, sites: v.optional(v.array(pattern, 'must be a list in [ ]')) })],
        'must be the path of a .js file, or { "module": "…", "sites": ["…"] }',
      ),
    ),
    serviceWorker: v.optional(v.pipe(script, v.description('Your own service worker, run inside ours.'))),
  }),
  ultraviolet: section('The Ultraviolet engine.', {
    prefix: field('The path of proxied pages.', prefix, '/uv/service/'),
    codec: field(CODEC_HELP, codec, 'xor'),
    inject: list(
      'HTML for the pages whose host matches a regular expression: { "host", "injectTo", "html" }.',
      object({
        host: pattern,
        injectTo: v.optional(v.picklist(['head', 'body'], 'must be head or body')),
        html: v.string('must be text in double quotes'),
      }),
    ),
  }),
};
