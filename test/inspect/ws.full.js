import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { closedPort, destination, mockRelay, pattern, sha256 } from '../client/fixtures.js';
import { cli, startCli } from '../helpers/cli.js';
import { serve, tempDir, until } from '../helpers/server.js';
import { OPEN_POLICY } from '../helpers/site.js';
import { stockSite } from '../helpers/stock.js';

t.setTimeout(600_000);
const site = await destination(t);
const ours = await serve(t, OPEN_POLICY);
const stock = await stockSite(t);
const BIG = pattern(12 * 1024 * 1024);
const cwd = tempDir(t, { big: BIG });

const ws = (args, options) => cli(['inspect', 'ws', ...args], { cwd, ...options });
const brief = ({ direction, type, text, hex, code, reason }) =>
  [direction, type, text ?? hex ?? code, reason].filter(Boolean).join(' ');

/** The frames of a client's bytes, as `opcode:length`, with + where more follow. Short frames only. */
function framesOf(bytes) {
  const frames = [];
  for (let at = 0; at < bytes.length; at += 6 + (bytes[at + 1] & 127)) {
    frames.push(`${bytes[at] & 15}:${bytes[at + 1] & 127}${bytes[at] & 128 ? '' : '+'}`);
  }
  return frames;
}

const ROUTES = [
  ['direct', ours],
  ['wisp', ours],
  ['bare', ours],
  ['wisp', stock],
  ['bare', stock],
];

for (const [via, server] of ROUTES) {
  t.test(`${via}, ${server === ours ? 'ours' : 'stock'}`, async (t) => {
    const route = ['--server', server.url, '--via', via, '--json'];
    const wire = [];
    site.sockets.once('connection', (_socket, request) =>
      request.socket.prependListener('data', (chunk) => wire.push(Buffer.from(chunk))),
    );
    const script = [
      '--fragment',
      '4',
      '--text',
      'héllo wörld',
      '--binary',
      '00ff',
      '--ping',
      'p',
      '--pong',
      '--close',
      '4000:done',
    ];
    const { code, stdout } = await ws([site.ws, ...route, '--protocol', 'x,chat', ...script]);
    const { events } = JSON.parse(stdout);
    t.equal(code, 0);
    t.match(events[0], { type: 'open', protocol: 'chat', via, ms: Number });
    const received = events.filter(({ direction }) => direction === 'received').map(brief);
    t.same(received.slice(0, 2), ['received text héllo wörld', 'received binary 00ff']);
    if (via === 'bare') {
      const notes = events.filter(({ type }) => type === 'note').map(({ message }) => message);
      t.match(notes, [
        /messages, not frames.*one piece/,
        /ping cannot reach/,
        /pong cannot reach/,
        /close code/,
      ]);
    } else {
      t.same(received.slice(2), ['received pong p', 'received close 4000 done']);
      t.same(framesOf(Buffer.concat(wire)), ['1:4+', '0:4+', '0:4+', '0:1', '2:2', '9:1', '10:0', '8:6']);
    }

    const big = await ws([site.ws, ...route, '--binary', '@big', '-o', 'echoed']);
    t.match(JSON.parse(big.stdout).events[2], {
      direction: 'received',
      bytes: BIG.length,
      sha256: sha256(BIG),
    });
    t.equal(sha256(readFileSync(join(cwd, 'echoed'))), sha256(BIG));
  });
}

t.test('lines from stdin, answered as they come', async (t) => {
  const running = startCli(['inspect', 'ws', '--server', ours.url, site.ws], { input: null });
  const say = (line, expected) => (
    running.child.stdin.write(`${line}\n`),
    until(() => expected.test(running.output.stdout))
  );
  await say('hello \x1b[2J', /\d\.\d{3} s ← text +hello \\u001b\[2J +\(10 B\)/);
  await say('//slash', /← text +\/slash/);
  await say('/binary 01 02', /← binary 0102/);
  [...site.sockets.clients].at(-1).ping('there?');
  await until(() => /← ping +there\?.*\n.*→ pong +there\?/.test(running.output.stdout));
  [...site.sockets.clients].at(-1).close(4001, 'bye');
  t.match(
    await running.done,
    { code: 0, stdout: /← close +4001 bye\n$/ },
    'it ends with the connection, though stdin is open',
  );
});

t.test('failures', async (t) => {
  const dropping = await mockRelay(t, (socket) => socket.on('message', () => socket.terminate()));
  const direct = ['--via', 'direct'];
  for (const [args, code, line, input] of [
    [['ws://'], 2, /not a valid URL/],
    [[site.ws, '--binary', 'xyz'], 2, /is not hex/],
    [[site.ws, '--close', '1005'], 2, /not a close code/],
    [[site.ws, '--ping', 'x'.repeat(126)], 2, /125 bytes/],
    [[site.ws, ...direct], 2, /\/oops is not a command/, '/oops\n'],
    [[`${site.ws}/refuse`, ...direct], 1, /destination: .* answered 401/],
    [[site.ws, ...direct, '--protocol', 'other'], 1, /subprotocol/],
    [[`ws://127.0.0.1:${await closedPort()}`, '--server', ours.url], 1, /0x44/],
    [
      [`ws://127.0.0.1:${await closedPort()}`, '--server', ours.url, '--via', 'bare'],
      1,
      /destination: .*refused/,
    ],
    [[dropping.href, ...direct, '--text', 'a'], 1, /no close frame/],
    [[site.ws, ...direct, '--text', 'a', '--wait', '600', '-m', '1'], 1, /time limit/],
  ]) {
    const result = await ws(args, { input });
    t.match(result, { code, stderr: /^✖ .*\n$/ }, args.join(' '));
    t.match(result.stderr, line);
  }
});
