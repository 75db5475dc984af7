import assert from 'node:assert/strict';
import fc from 'fast-check';
import t from 'tap';
import {
  SHUFFLE_ALPHABET,
  destinationOf,
  formatSessionUrl,
  isDictionary,
  parseSessionUrl,
  shuffle,
  unshuffle,
} from '../../dist/protocol/shuffle.js';
import { holds } from '../helpers/properties.js';

const ID = 'a3f2c1d4e5b6a7f8c9d0e1f2a3b4c5d6';
const REVERSED = [...SHUFFLE_ALPHABET].reverse().join('');
const dictionaries = fc
  .shuffledSubarray([...SHUFFLE_ALPHABET], { minLength: 64 })
  .map((chars) => chars.join(''));

t.test("the format is Rammerhead's", async (t) => {
  t.equal(shuffle('0000', SHUFFLE_ALPHABET), '_rhs0123', 'a letter moves by its position');
  t.equal(shuffle('-~--', SHUFFLE_ALPHABET), '_rhs--12', 'and wraps around');
  t.equal(shuffle('0/_.%410', SHUFFLE_ALPHABET), '_rhs0/_.%417', 'marks and escapes stay, but count');
  t.equal(shuffle('0%0', SHUFFLE_ALPHABET), '_rhs0%2', 'half an escape is none');
  t.equal(shuffle('00', REVERSED), '_rhs-~');
  t.equal(shuffle('_rhsabc', REVERSED), '_rhsabc', 'nothing is shuffled twice');
  t.equal(unshuffle('https://a.example/', REVERSED), 'https://a.example/');
});

t.test('any text comes back', async (t) => {
  const property = fc.property(dictionaries, fc.string({ size: 'large' }), (dictionary, text) => {
    return isDictionary(dictionary) && unshuffle(shuffle(`x${text}`, dictionary), dictionary) === `x${text}`;
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 1 }));
  t.notOk(isDictionary('0'.repeat(64)));
});

t.test('a proxied URL survives the browser and a proxy that merges slashes', async (t) => {
  const url = formatSessionUrl(`https://p.example/web/${ID}!s`, 'https://a.example/é x|y?q=ü#top', REVERSED);
  t.equal(new URL(url).href, url);
  t.notMatch(url, 'a.example');
  const expected = 'https://a.example/%C3%A9%20x%7Cy?q=%C3%BC#top';
  for (const seen of [url, url.slice('https://p.example'.length).replaceAll('//', '/')]) {
    const parsed = parseSessionUrl(seen, '/web/');
    t.match(parsed, { id: ID, descriptor: `${ID}!s`, fragment: '#top' });
    t.equal(destinationOf(parsed, REVERSED), expected);
  }
  t.equal(parseSessionUrl(url).root, 'https://p.example/web/');
  t.equal(parseSessionUrl(url, '/'), undefined);
  t.equal(parseSessionUrl(`/?url=/${ID}/https://a.example/`), undefined);
});

t.test('properties of proxied URLs', async (t) => {
  const unit = fc.oneof(
    fc.constantFrom(...'/\\?#%|^ .!*:@`{\'"é😀', '%2e', '%4', '..', '//', ID),
    fc.string(),
  );
  const tail = fc.string({ unit });
  const base = fc.constantFrom('/', '/web/', '/a/b/');
  const flags = fc.constantFrom('', '!s', '*ok', '*w!a!utf-8');
  holds(
    t,
    'a destination comes back through a browser',
    dictionaries,
    base,
    flags,
    tail,
    (dictionary, base, flags, tail) => {
      const destination = new URL(`https://a.example/${tail}`).href;
      const { href } = new URL(
        formatSessionUrl(`https://p.example${base}${ID}${flags}`, destination, dictionary),
      );
      const link = parseSessionUrl(href, base);
      assert.deepEqual([link.id, link.descriptor], [ID, ID + flags]);
      const escaped = (url) => url.replace(/[|^]/g, encodeURIComponent);
      assert.equal(escaped(destinationOf(link, dictionary)), escaped(destination));
    },
  );
  holds(
    t,
    'any path is no session URL, or its parts make it up',
    base,
    fc.constantFrom('', ID, `${ID}/`),
    tail,
    (base, id, tail) => {
      const path = base + id + tail;
      const link = parseSessionUrl(path, base);
      if (!link) return id !== `${ID}/`;
      const merged = (text) => text.replace(/:\/+/g, ':/');
      assert.equal(merged(`${base}${link.descriptor}/${link.target}${link.fragment}`), merged(path));
      return link.descriptor.startsWith(link.id) && /^[0-9a-f]{32}$/.test(link.id);
    },
  );
});
