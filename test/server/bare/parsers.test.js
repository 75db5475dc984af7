// Seeded. FUZZ_SEED and FUZZ_RUNS make a longer hunt.
import assert from 'node:assert/strict';
import { validateHeaderName, validateHeaderValue } from 'node:http';
import fc from 'fast-check';
import t from 'tap';
import { BadResponse } from '../../../dist/protocol/http-head.js';
import { ResponseParser } from '../../../dist/protocol/http-response.js';
import { BareError } from '../../../dist/server/bare/errors.js';
import { joinUrl, outgoingHeaders, readRequest, responseHead } from '../../../dist/server/bare/headers.js';
import { holds } from '../../helpers/properties.js';

const latin1 = fc.string({ unit: fc.nat(255).map((code) => String.fromCharCode(code)) });
const or = (other, ...usual) => fc.oneof({ weight: 6, arbitrary: fc.constantFrom(...usual) }, other);
const name = or(latin1, 'a', 'Cookie', 'authorization', 'Content-Length', 'host', '__proto__', 'constructor');
const fields = fc.dictionary(name, fc.oneof(latin1, fc.array(latin1)));
const names = fc.array(name).map(String);
const PLAIN = { 'x-bare-url': 'http://a.test/', 'x-bare-headers': '{}' };

function cut(text, sizes) {
  const pieces = [];
  for (let at = 0; at < text.length; at += pieces.at(-1).length)
    pieces.push(text.slice(at, at + sizes[pieces.length % sizes.length]));
  return pieces;
}
const sizes = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 });

/** Undefined for an error of the expected kind. Any other fails the property. */
function unlessRefused(kind, read) {
  try {
    return read();
  } catch (error) {
    if (error instanceof kind) return undefined;
    throw error;
  }
}

t.test("Bare's request headers", async (t) => {
  holds(t, 'are the same however they are split', fields, sizes, (sent, sizes) => {
    const json = JSON.stringify(sent);
    const parts = cut(json, sizes).map((part, at) => [`x-bare-headers-${at}`, `;${part}`]);
    const { headers } = readRequest(3, { ...PLAIN, ...Object.fromEntries(parts.reverse()) }, '/');
    assert.equal(JSON.stringify(headers), json);
  });

  const incoming = fc.record({
    'x-bare-url': or(fc.oneof(latin1, fc.webUrl()), 'http://a.test/'),
    'x-bare-headers': fc.oneof(
      { weight: 6, arbitrary: fields.map((one) => JSON.stringify(one)) },
      fc.json(),
      latin1,
    ),
    'x-bare-host': or(latin1, 'a.test', '::1'),
    'x-bare-port': or(latin1, '80'),
    'x-bare-protocol': or(latin1, 'http:', 'wss:'),
    'x-bare-path': or(latin1, '/'),
    'x-bare-forward-headers': fc.oneof(
      names,
      fc.array(name).map((one) => JSON.stringify(one)),
    ),
    'x-bare-pass-headers': names,
    'x-bare-pass-status': or(latin1, '200', '404, 304'),
  });
  let accepted = 0;
  holds(
    t,
    'give a web URL and no secret, or a BareError',
    fc.constantFrom(1, 2, 3),
    incoming,
    (version, given) => {
      const headers = { ...given, cookie: 'SECRET', authorization: 'SECRET' };
      unlessRefused(BareError, () => {
        const request = readRequest(version, headers, '/');
        assert.match(request.url.protocol, /^https?:$/);
        const sent = outgoingHeaders(request, headers);
        assert.equal(Object.getPrototypeOf(sent), Object.prototype);
        assert.doesNotMatch(JSON.stringify(sent), /SECRET|"content-length":/i);
        accepted++;
      });
    },
  );
  t.ok(accepted > 50, `${accepted} were accepted`);

  const path = fc
    .tuple(fc.constantFrom('', '/', '?', '//', '/\\', '@', '.'), latin1)
    .map((parts) => parts.join(''));
  holds(t, 'of versions 1 and 2 have no path that changes the host', path, (path) => {
    const parts = { protocol: 'http:', host: 'a.test', port: '81', path };
    const url = unlessRefused(BareError, () => joinUrl((part) => parts[part], 'http'));
    assert.equal(url?.host ?? 'a.test:81', 'a.test:81');
  });
});

const value = fc.oneof(
  latin1,
  fc.tuple(fc.constantFrom(' x', '"', 'é ', 'a'), fc.nat(4000)).map(([text, n]) => text.repeat(n)),
);
const line = fc.oneof(
  fc.tuple(name, value).map((pair) => pair.join(': ')),
  fc.constantFrom(
    ' folded',
    'x odd: 1',
    'Set-Cookie: a=1',
    'Content-Length: 3',
    'Transfer-Encoding: chunked',
  ),
  latin1,
);
const response = fc
  .tuple(
    or(latin1, 'HTTP/1.1 200 OK', 'HTTP/1.0 404', 'HTTP/1.1 304 ', 'HTTP/1.1 103 A\r\n\r\nHTTP/1.1 200 é'),
    fc.array(line, { maxLength: 5 }),
    fc.constantFrom('\r\n', '\n'),
    or(latin1, 'abc', '3\r\nabc\r\n0\r\n\r\n', '1;a\na\n2\nbc\n0\nT: 1\n\n'),
  )
  .map(([status, lines, end, body]) => [status, ...lines, '', body].join(end));

function parse(pieces) {
  const parser = new ResponseParser({ method: 'GET', secure: true });
  const body = [];
  try {
    for (const piece of pieces) if (!parser.isDone) body.push(parser.feed(Buffer.from(piece, 'latin1')));
    parser.finish();
  } catch (error) {
    if (error instanceof BadResponse || error.code === 'ECONNRESET') return undefined;
    throw error;
  }
  return { head: parser.head, body: Buffer.concat(body) };
}

t.test("a site's response", async (t) => {
  holds(t, 'is the same however it is cut', response, sizes, (text, sizes) =>
    assert.deepEqual(parse(cut(text, sizes)), parse([text])),
  );

  let relayed = 0;
  holds(t, 'is passed on well-formed, with every header', response, names, (text, passed) => {
    const { head } = parse([text]) ?? {};
    const request = unlessRefused(BareError, () =>
      readRequest(3, { ...PLAIN, 'x-bare-pass-headers': passed }, '/'),
    );
    if (!head || !request) return;
    const [, headers] = responseHead(request, head);
    for (const [name, value] of Object.entries(headers)) {
      validateHeaderName(name);
      validateHeaderValue(name, value);
    }
    // Trimmed, as HTTP does on the way.
    let json = headers['x-bare-headers'] ?? '';
    for (let at = 0, part; (part = headers[`x-bare-headers-${at}`]); at++) json += part.trim().slice(1);
    const received = Object.entries(JSON.parse(json)).map(([name, value]) => [name.toLowerCase(), value]);
    assert.deepEqual(new Map(received), new Map(Object.entries(head.headers)));
    relayed++;
  });
  t.ok(relayed > 50, `${relayed} were relayed`);
});
