import fc from 'fast-check';
import t from 'tap';
import { builtInCodec, builtInCodecSource, CODEC_NAMES, HARD_URLS } from '../../dist/protocol/codecs.js';

const text = fc.string({
  unit: fc.oneof(fc.constantFrom(...'%?#&=+/\\. ~'), fc.string({ unit: 'binary', maxLength: 1 })),
});
const urls = fc.oneof(
  fc.constantFrom(...HARD_URLS).map((url) => new URL(url).href),
  fc.tuple(fc.webUrl(), text).map(([url, rest]) => new URL(`${url}/${rest}`).href),
);
const PREFIX = 'https://proxy.test/p/';

for (const name of CODEC_NAMES) {
  for (const [form, codec] of [
    ['as code', builtInCodec(name)],
    ['as source', (0, eval)(builtInCodecSource(name))],
  ]) {
    t.test(`${name}, ${form}`, async (t) => {
      const through = (url, change = {}) =>
        codec.decode(Object.assign(new URL(PREFIX + codec.encode(url)), change).href.slice(PREFIX.length));
      const holds = (test) => () => fc.assert(fc.property(urls, test), { seed: 7, numRuns: 300 });
      t.doesNotThrow(
        holds((url) => through(url) === url),
        'any URL survives the trip through a path',
      );
      for (const change of [{ search: 'q=a+b%26&q=%C3%BC' }, { hash: 'part' }]) {
        t.doesNotThrow(
          holds((url) => through(url, change) === Object.assign(new URL(url), change).href),
          `a new ${Object.keys(change)} replaces the old`,
        );
      }
      for (const url of HARD_URLS) t.equal(through(url), url);
    });
  }
}

t.test('links made by the stock engines still open', async (t) => {
  t.equal(builtInCodec('xor').encode('https://example.com/'), 'hvtrs8%2F-ezaopne%2Ccmm-');
  t.equal(builtInCodec('url').encode('https://example.com/?a'), 'https%3A%2F%2Fexample.com%2F%3Fa');
  t.equal(
    builtInCodec('base64').decode(btoa(encodeURIComponent('https://example.com/?~~~'))),
    'https://example.com/?~~~',
  );
});
