// Responses that break the rules, each with the body that Chromium reads from it, or null where it refuses.
const OK = 'HTTP/1.1 200 OK\r\n';
const CHUNKED = `${OK}Transfer-Encoding: chunked\r\n\r\n`;
const sized = (lines) => `${OK}${lines}\r\nContent-Length: 2\r\n\r\nhi`;

/** [name, bytes as Latin-1, body, the header X-A] */
export const ODD_RESPONSES = [
  ['a folded header', sized('X-A: one\r\n \t two'), 'hi', 'one two'],
  ['a fold after the status line', sized(' X-B: 1\r\nX-A: 2'), 'hi', '2'],
  ['bare LF', 'HTTP/1.1 200 OK\nX-A: 1\nContent-Length: 2\n\nhi', 'hi', '1'],
  ['bare CR', sized('X-B: 1\rX-A: 2'), 'hi', '2'],
  ['a space in a name', sized('x odd: 1\r\nX-A: 1'), 'hi', '1'],
  ['a space before the colon', sized('X-A : 1'), 'hi', '1'],
  ['no colon, and no name', sized('nonsense\r\n: 1'), 'hi'],
  ['a name that is not ASCII', sized('X-\xe9: 1'), 'hi'],
  ["names of an object's own", sized('__proto__: 1\r\nconstructor: 1'), 'hi'],
  ['a control character', sized('X-B: a\x01\x7fb'), 'hi'],
  ['raw UTF-8', sized('X-A: voil\xc3\xa0'), 'hi', 'voil\xc3\xa0'],
  ['a repeated header', sized('X-A: 1\r\nx-a: 2'), 'hi', '1, 2'],
  ['a NUL', sized('X-B: a\0b'), null],
  ['the same length twice', sized('Content-Length: 2'), 'hi'],
  ['the same length in a list', `${OK}Content-Length: 2, 2\r\n\r\nhi`, 'hi'],
  ['two lengths', sized('Content-Length: 1'), null],
  ['two lengths in a list', `${OK}Content-Length: 2, 1\r\n\r\nhi`, null],
  ['a length that is no number', `${OK}Content-Length: many\r\n\r\nhi`, 'hi'],
  ['a negative length', `${OK}Content-Length: -1\r\n\r\nhi`, 'hi'],
  ['more than the length', `${OK}Content-Length: 2\r\n\r\nhi there`, 'hi'],
  ['less than the length', `${OK}Content-Length: 3\r\n\r\nhi`, null],
  ['no length', `${OK}\r\nhi`, 'hi'],
  ['a length beside chunks', `${OK}Content-Length: 1\r\n${CHUNKED.slice(17)}2\r\nhi\r\n0\r\n\r\n`, 'hi'],
  ['an unknown transfer coding', sized('Transfer-Encoding: identity'), 'hi'],
  ['chunks in HTTP/1.0', 'HTTP/1.0 200 OK\r\nTransfer-Encoding: chunked\r\n\r\nhi', 'hi'],
  ['loose chunks', `${CHUNKED}01 \nh\n1;a=b\r\ni\r\n0\r\nX-B: 1\r\n\r\n`, 'hi'],
  ['a chunk size with 0x', `${CHUNKED}0x2\r\nhi\r\n0\r\n\r\n`, null],
  ['a chunk that overruns', `${CHUNKED}1\r\nhi\r\n0\r\n\r\n`, null],
  ['no last chunk', `${CHUNKED}2\r\nhi\r\n`, null],
  ['the same location twice', sized('Location: /a\r\nLocation: /a'), 'hi'],
  ['two locations', sized('Location: /a\r\nLocation: /b'), null],
  ['two dispositions', sized('Content-Disposition: inline\r\nContent-Disposition: attachment'), null],
  ['blank lines first', `\r\n\r\n${sized('X-A: 1')}`, 'hi', '1'],
  ['a lower-case status line', 'http/1.1  200\r\n\r\nhi', 'hi'],
  ['no status', 'HTTP/1.1\r\n\r\nhi', 'hi'],
  ['another version', 'HTTP/2 200 \xe9\r\n\r\nhi', 'hi'],
  [
    'interim responses',
    `HTTP/1.1 100 Go\r\n\r\nHTTP/1.1 103 Hints\r\nX-A: 1\r\n\r\n${sized('X-A: 2')}`,
    'hi',
    '2',
  ],
  ['a 204 with a body', 'HTTP/1.1 204 None\r\nContent-Length: 2\r\n\r\nhi', ''],
  ['headers that break off', `${OK}X-A: 1\r\n`, '', '1'],
  ['Shoutcast', 'ICY 200 OK\r\n\r\nhi', 'ICY 200 OK\r\n\r\nhi'],
  ['not HTTP', 'SSH-2.0-OpenSSH\r\n', null],
  ['nothing', '', null],
  ['headers of 300 KiB', sized(`X-B: ${'a'.repeat(300 * 1024)}`), null],
];

/** For `target()`: serves the response whose index is the request's path, and a page at any other. */
export function serveOddResponse(socket) {
  socket.once('data', (request) => {
    const index = /^GET \/(\d+)/.exec(request)?.[1];
    socket.end(ODD_RESPONSES[index]?.[1] ?? `${OK}Content-Type: text/html\r\n\r\n<p>`, 'latin1');
  });
}
