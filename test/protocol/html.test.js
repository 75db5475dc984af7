import fc from 'fast-check';
import { parseFragment } from 'parse5';
import t from 'tap';
import { escapeHtml } from '../../dist/protocol/html.js';

t.test('escaped text is read back as that text, in an element and within either quote', async (t) => {
  const pieces = fc.constantFrom(...'<>&"\' =/aé', '&amp;', '&#39', '</p>', '<!--');
  const property = fc.property(fc.string({ unit: pieces, minLength: 1 }), (text) => {
    const safe = escapeHtml(text);
    const [{ attrs, childNodes }] = parseFragment(`<p a="${safe}" b='${safe}'>${safe}</p>`).childNodes;
    const read = [...attrs, ...childNodes].map(({ value }) => value);
    return read.length === 3 && read.every((value) => value === text);
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 1 }));
});
