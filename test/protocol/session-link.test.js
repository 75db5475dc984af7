// Seeded. For a longer hunt: FUZZ_SEED=7 FUZZ_RUNS=200000 TAP_TIMEOUT=0 node test/protocol/session-link.test.js
import fc from 'fast-check';
import t from 'tap';
import { formatSuffix, parseDescriptor, proxyUrl } from '../../dist/protocol/session-link.js';
import { destinationOf, parseSessionUrl, SHUFFLE_ALPHABET } from '../../dist/protocol/shuffle.js';

const ID = 'a3f2c1d4e5b6a7f8c9d0e1f2a3b4c5d6';
const RUNS = { seed: Number(process.env.FUZZ_SEED ?? 1), numRuns: Number(process.env.FUZZ_RUNS ?? 500) };
const holds = (t, ...property) => t.doesNotThrow(() => fc.assert(fc.property(...property), RUNS));
const joined = (...pieces) =>
  fc
    .array(fc.oneof(fc.constantFrom(...pieces), fc.string({ unit: 'grapheme', maxLength: 2 })))
    .map((all) => all.join(''));

const dictionaries = fc.option(
  fc.shuffledSubarray([...SHUFFLE_ALPHABET], { minLength: 64 }).map((chars) => chars.join('')),
);
const origins = fc.constantFrom(
  'https://a.example',
  'http://b.example:8080',
  'http://[::1]',
  'https://xn--d1a.example',
);
const urls = fc
  .tuple(
    origins,
    joined(...'/?#%.\\|^\'"` !*~_-:@[]{}', '%2e', '%41', '..', '//', '_rhs', `/${ID}/`, 'https://'),
  )
  .map(([origin, rest]) => new URL(`${origin}/${rest}`));
const notes = fc.record(
  {
    from: origins,
    above: fc.array(fc.oneof(origins, fc.constant('null'))),
    via: fc.array(origins),
    policy: fc.string(),
    referrer: urls.map(String),
    credentials: fc.constantFrom('omit', 'same-origin', 'include'),
    charset: fc.string(),
  },
  { requiredKeys: [] },
);
const flags = fc.subarray([...'ifsawebdkl']).map((letters) => letters.join(''));

t.test('any URL comes back from what a browser makes of its proxied form', async (t) => {
  const basePaths = fc.constantFrom('/', '/web/', '/a/b/', `/${'0'.repeat(32)}/`);
  holds(t, urls, dictionaries, basePaths, origins, flags, (url, dictionary, basePath, initiator, flags) => {
    const [origin, ancestors] = ['https://proxy.example', []];
    const context = { id: ID, basePath, origin, crossOrigin: origin, dictionary, initiator, ancestors };
    const link = parseSessionUrl(new URL(proxyUrl(context, url, { flags })).href, basePath);
    const { notes: read, flags: kept } = parseDescriptor(link.descriptor);
    // Chromium escapes these two in a path, and Node does not.
    const spelled = (href) => href.replace(/[|^]/g, encodeURIComponent);
    return (
      link.id === ID &&
      kept === flags &&
      (read.from ?? url.origin) === initiator &&
      spelled(new URL(destinationOf(link, dictionary)).href) === spelled(url.href)
    );
  });
});

t.test('any notes come back, in a segment that no reverse proxy changes', async (t) => {
  holds(t, fc.constantFrom(undefined, 'classic', 'module'), flags, notes, (window, flags, notes) => {
    const suffix = formatSuffix({ window, flags, notes });
    return (
      /^[\w!*~-]*$/.test(suffix) &&
      JSON.stringify(parseDescriptor(ID + suffix)) === JSON.stringify({ window, flags, notes })
    );
  });
});

t.test('any text is refused, or read into notes that the server can use', async (t) => {
  const keys = fc.constantFrom('from', 'above', 'via', 'policy', 'credentials', '__proto__', 'constructor');
  const values = fc.oneof(fc.jsonValue(), origins, fc.array(origins), fc.constant(['null']));
  const packed = fc
    .oneof(fc.jsonValue(), fc.dictionary(keys, values))
    .map((value) => `!~${Buffer.from(JSON.stringify(value)).toString('base64url')}`);
  const text = joined(...'!*~/%aw012', 's*', '!a!1!', '!w!', 'a.example', '%zz');
  holds(t, fc.oneof(text, packed), text, dictionaries, (suffix, target, dictionary) => {
    const link = parseSessionUrl(`/${ID}${suffix}/${target}`, '/');
    const {
      from = 'null',
      above = [],
      via = [],
      policy = '',
    } = (link && parseDescriptor(link.descriptor)?.notes) ?? {};
    const isOrigin = (one) => new URL(one).origin === one;
    return (
      (!link || typeof destinationOf(link, dictionary) === 'string') &&
      [from, ...above].every((one) => one === 'null' || isOrigin(one)) &&
      via.every(isOrigin) &&
      !/[\r\n]/.test(policy)
    );
  });
});
