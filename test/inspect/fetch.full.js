import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import t from 'tap';
import { judge } from '../../dist/inspect/fetch/verdict.js';
import { closedPort, destination, pattern, sha256 } from '../client/fixtures.js';
import { cli, repoRoot, start, startCli } from '../helpers/cli.js';
import { needs } from '../helpers/programs.js';
import { listen, serve, tempDir, until } from '../helpers/server.js';
import { OPEN_POLICY } from '../helpers/site.js';
import { stockSite } from '../helpers/stock.js';
import { makeCertificate } from '../helpers/tls.js';

t.setTimeout(600_000);
const held = [];
const pages = {
  '/held': (response) => held.push(response),
  '/begun': (response) => {
    response.writeHead(200, { 'content-length': 8 }).write('half');
    held.push(response);
  },
};
const site = await destination(t, { pages });
const server = await serve(t, OPEN_POLICY);
const cwd = tempDir(t);

const fetch = (args, options) => cli(['inspect', 'fetch', ...args], { cwd, ...options });
const through = (...args) => fetch(['--server', server.url, ...args]);
const json = async (running) => JSON.parse((await running).stdout);

t.test('the body goes to stdout, and each hop with its timings to stderr', async (t) => {
  const { code, stdout, stderr } = await through('-iL', `${site.url}/redirect?status=302&to=/text?say=hello`);
  t.equal(code, 0);
  t.match(stdout, /^HTTP\/1.1 302 Found\r\nlocation: .*\r\n\r\nHTTP\/1.1 200 OK\r\n.*\r\n\r\nhello$/s);
  t.match(stderr.split('\n'), [
    /GET \S+ → 302 Found +relay [\d.]+ ms, connect [\d.]+ ms, first byte [\d.]+ ms, total [\d.]+ ms$/,
    /say=hello → 200 OK +connect/,
    /^✔ 200 after 1 redirect, 5 B in .* via wisp$/,
  ]);
  t.equal((await through(`${site.url}/text?status=404`)).code, 0, 'as with curl, a 404 is a response');
  t.match(await through('-f', `${site.url}/text?status=404&say=no`), {
    code: 1,
    stdout: /^$/,
    stderr: /answered 404/,
  });
});

t.test('TLS: --cacert and -k', async (t) => {
  const { cert, key, caFile } = makeCertificate(t);
  const { url } = await destination(t, { tls: { cert, key } });
  t.match(await through(url), {
    code: 1,
    stderr: /^✖ destination: .*certificate that is not trusted.*--cacert.*\n$/,
  });
  const { results } = await json(through('--json', '--cacert', caFile, url));
  t.match(results, [
    { ok: true, status: 200, hops: [{ timings: { relay: Number, tls: Number, total: Number } }] },
  ]);
  t.match(await through('-k', url), { code: 0 });
  t.match(await through('-k', '--via', 'bare', url), {
    code: 1,
    stderr: /-k and --cacert do nothing.*Bare error/s,
  });
});

t.test('through stock relays, found from the site alone', async (t) => {
  const stock = await stockSite(t);
  for (const via of ['wisp', 'bare']) {
    const file = join(cwd, via);
    t.match(await fetch(['--server', stock.url, '--via', via, '-o', file, `${site.url}/bytes?n=5000000`]), {
      code: 0,
    });
    t.equal(sha256(readFileSync(file)), sha256(pattern(5e6)));
  }
  t.match(await fetch(['--bare', stock.bare, `${site.url}/text?say=named`]), {
    stdout: 'named',
    stderr: /via bare/,
  });
});

t.test('several URLs share one connection, and each is reported as it ends', async (t) => {
  let connections = 0;
  const stock = await stockSite(t, { onUpgrade: () => void connections++ });
  const urls = [
    `${site.url}/held`,
    `http://127.0.0.1:${await closedPort()}/`,
    'http://',
    `${site.url}/text?say=quick`,
  ];
  const running = startCli(['inspect', 'fetch', '--json', '--wisp', stock.wisp, ...urls]);
  await until(() => running.output.stdout.split('\n').length > 4 && held.length, 'all but the held one');
  held.pop().end('late');
  const { code, stdout } = await running.done;
  const { ok, results } = JSON.parse(stdout);
  t.same([code, ok, connections, results.at(-1).index], [1, false, 1, 0]);
  t.match(
    results.toSorted((a, b) => a.index - b.index),
    [
      { ok: true, body: 'late' },
      { ok: false, error: { layer: 'destination', wispReason: 3 } },
      { ok: false, error: { layer: 'input' } },
      { ok: true, body: 'quick' },
    ],
  );
  const [a, b] = ['a', 'b'].map((letter) => letter.repeat(3e6));
  const big = await destination(t, {
    pages: { '/a': (response) => response.end(a), '/b': (response) => response.end(b) },
  });
  t.ok([a + b, b + a].includes((await through(`${big.url}/a`, `${big.url}/b`)).stdout), 'bodies do not mix');
});

t.test('the body streams, with progress', async (t) => {
  const running = startCli(['inspect', 'fetch', '--server', server.url, `${site.url}/begun`]);
  await until(() => running.output.stdout === 'half' && /4 B of 8 B \(50%\)/.test(running.output.stderr));
  held.pop().end('full');
  t.match(await running.done, { code: 0, stdout: 'halffull' });
});

t.test('each failure is one line, with its layer and exit status', async (t) => {
  const nobody = `127.0.0.1:${await closedPort()}`;
  const mute = `127.0.0.1:${await listen(
    t,
    createServer(() => {}).on('upgrade', () => {}),
  )}`;
  const ours = ['--server', server.url];
  for (const [args, code, line] of [
    [['http://exa mple/'], 2, /"http:\/\/exa mple\/" is not a valid URL/],
    [['file:///notes.txt'], 2, /not a URL of http or https/],
    [['-H', 'no colon', site.url], 2, /is not a header/],
    [['--max-time', 'soon', site.url], 2, /Give seconds/],
    [['--via', 'pigeon', site.url], 2, /wisp, bare, direct/],
    [['-d', '@missing', site.url], 2, /Cannot read missing/],
    [['--server', nobody, site.url], 1, /relay: The server at .* refused the connection/],
    [['--wisp', `ws://${nobody}/wisp/`, site.url], 1, /relay: The relay at .* refused/],
    [
      ['--wisp', `ws://${mute}/wisp/`, '-m', '0.3', site.url],
      1,
      /relay: .* did not answer within the time limit/,
    ],
    [[...ours, `http://${nobody}/`], 1, /destination: .*refused the connection \(Wisp close 0x44\)/],
    [[...ours, '--via', 'bare', `http://${nobody}/`], 1, /destination: .*Bare error CONNECTION_REFUSED/],
    [[site.url], 1, /policy: .*0x48.*loopback.*allow-?private/i],
    [['--via', 'bare', site.url], 1, /policy: .*FORBIDDEN/],
    [[...ours, '-sL', `${site.url}/loop`], 1, /still redirects after 50 redirects. It is a loop/],
    [
      [...ours, '-sL', `${site.url}/redirect?status=302&to=ftp://127.0.0.1:${site.port}/`],
      1,
      /only to HTTP and HTTPS/,
    ],
    [['--via', 'direct', '-m', '1', `${site.url}/silent`], 1, /destination: .* within the time limit/],
    [['--via', 'direct', '-s', '-m', '1', `${site.url}/stall`], 1, /destination: .* within the time limit/],
    [[...ours, '-s', `${site.url}/cut`], 1, /destination: .*before its response was complete/],
    [[...ours, '-s', '-o', 'no/such/folder', site.url], 1, /Cannot write no\/such\/folder/],
  ]) {
    const result = await fetch(args);
    t.match(result, { code, stderr: /^✖ .*\n$/ }, args.join(' '));
    t.match(result.stderr, line);
  }
  t.match(await json(fetch(['--json', '--server', nobody, site.url])), {
    ok: false,
    error: { layer: 'relay', code: 'refused' },
  });
  writeFileSync(join(cwd, 'kept'), 'old');
  await through('-o', 'kept', `http://${nobody}/`);
  t.equal(readFileSync(join(cwd, 'kept'), 'utf8'), 'old', 'a failed request leaves the file alone');
});

t.test('a reader that leaves ends the transfer quietly', async (t) => {
  const running = startCli(['inspect', 'fetch', '-s', '--via', 'direct', `${site.url}/bytes?n=30000000`]);
  running.child.stdout.once('data', () => running.child.stdout.destroy());
  t.match(await running.done, { code: 0, stderr: /^$/ });
});

t.test(
  'on a terminal',
  process.platform === 'linux' ? needs('script') : { skip: "needs Linux's script" },
  async (t) => {
    const typed = (rest) => {
      const command = `'${process.execPath}' '${repoRoot}bin/proxyctl.js' inspect fetch -s --via direct ${rest}`;
      return start('script', ['-qec', command, '/dev/null'], { env: { NO_COLOR: '1' } }).done;
    };
    t.match(await typed(`'${site.url}/bytes?n=99'`), { code: 1, stdout: /^✖ The body is binary.*-o.*\r\n$/ });
    t.match(await typed(`'${site.url}/text?say=a%1B[2Jb'`), { code: 0, stdout: /^a\\u001b\[2Jb\r\n$/ });
  },
);

t.test('the password goes to our own project, or where --send-password says', async (t) => {
  const env = { PROXYCTL_PASSWORD: 'sésame' };
  const gated = await serve(t, OPEN_POLICY, { password: env.PROXYCTL_PASSWORD });
  for (const via of ['wisp', 'bare']) {
    const args = ['--server', gated.url, '--via', via, site.url];
    t.match(await fetch(args, { env }), { code: 1, stderr: /^✖ login: .*--send-password/ });
    t.match(await fetch([...args, '--send-password'], { env }), { code: 0 });
    t.notOk(site.seen.at(-1).headers.authorization, 'and never to the destination');
  }
  t.match(await fetch(['--allow-private', site.url], { env }), { code: 0 });
  const sent = [];
  const note = (request) => void sent.push(request.headers.authorization);
  const otherDeployment = await stockSite(t, { onRequest: note, onUpgrade: note });
  t.match(await fetch(['--server', otherDeployment.url, site.url], { env }), { code: 0 });
  const borrow = (script) =>
    script.replace(/const wispUrl = .*/, `const wispUrl = '${otherDeployment.wisp}';`);
  const borrower = await stockSite(t, { wisp: null, files: { '/app.js': borrow } });
  t.match(await fetch(['--server', borrower.url, '--send-password', site.url], { env }), { code: 0 });
  t.same([...new Set(sent)], [undefined]);
});

t.test('--compare', async (t) => {
  t.match(await through('--compare', `${site.url}/text?say=same`), {
    code: 0,
    stdout: /wisp +200.*bare +200.*direct +200.*same body/s,
  });

  // The relays' connections are this process's, which is how the site tells the server from the visitor.
  const isServer = ({ socket }) =>
    [...server.context.egress.sockets].some(({ localPort }) => localPort === socket.remotePort);
  const respond = (response, _query, request) =>
    isServer(request) ? response.writeHead(403).end('go away') : response.end('welcome');
  const picky = await destination(t, { pages: { '/': respond } });
  t.match(await through('--compare', picky.url), {
    code: 1,
    stdout: /status +403 +403 +200.*-welcome\n +\+go away.*✖ The site refuses this server/s,
  });

  const broken = await stockSite(t, { wisp: null });
  const { comparisons } = await json(
    fetch(['--json', '--compare', '--server', broken.url, `${site.url}/text?say=a`]),
  );
  t.match(comparisons, [
    {
      verdict: { kind: 'proxy-broken', text: /wisp failed/ },
      results: [{ ok: false }, { ok: true }, { ok: true }],
    },
  ]);
});

t.test('verdicts', async (t) => {
  const result = (via, outcome) =>
    typeof outcome === 'number'
      ? { via, status: outcome, sha256: via }
      : { via, error: { layer: outcome, code: 'refused' } };
  for (const [wisp, bare, direct, local, kind] of [
    [200, 200, 200, false, 'bodies-differ'],
    ['destination', 'destination', 'destination', false, 'site-down'],
    ['destination', 'destination', 200, false, 'site-refuses-server'],
    [403, 403, 200, true, 'routes-differ'],
    [200, 403, 200, false, 'routes-differ'],
    [200, 200, 'destination', false, 'only-through-proxy'],
    ['policy', 'policy', 200, false, 'policy'],
    ['login', 'login', 200, false, 'login'],
    [200, 'relay', 200, false, 'proxy-broken'],
  ]) {
    t.equal(judge([result('wisp', wisp), result('bare', bare), result('direct', direct)], local).kind, kind);
  }
});
