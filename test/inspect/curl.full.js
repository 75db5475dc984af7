// The real curl beside `inspect fetch`: the destination must see the same requests from both.
import { join } from 'node:path';
import t from 'tap';
import { createProgram } from '../../dist/cli.js';
import { destination } from '../client/fixtures.js';
import { cli, start } from '../helpers/cli.js';
import { needs } from '../helpers/programs.js';
import { serve, tempDir } from '../helpers/server.js';
import { OPEN_POLICY } from '../helpers/site.js';
import { makeCertificate } from '../helpers/tls.js';

const ROUTES = ['direct', 'wisp', 'bare'];
const seen = new Map();

/** `/go?case=…&status=…&to=…` redirects, and without `to` it ends the case. */
function go(response, query, request, body) {
  const { connection, 'user-agent': agent, ...headers } = request.headers;
  const name = query.get('case');
  // curl sends no length with an empty PUT or POST, and Node sends 0.
  if (headers['content-length'] === '0') delete headers['content-length'];
  seen.set(name, [...(seen.get(name) ?? []), { method: request.method, url: request.url, headers, body }]);
  const to = query.get('to');
  response
    .writeHead(Number(query.get('status') ?? 200), { 'content-length': 0, ...(to && { location: to }) })
    .end();
}

const { cert, key, caFile } = makeCertificate(t);
const pages = { '/go': go };
const [home, other, secure] = await Promise.all(
  [{}, {}, { tls: { cert, key } }].map((options) => destination(t, { pages, ...options })),
);
const server = await serve(t, OPEN_POLICY);

/** A URL on `first` that leads through each of `rest` by redirects of one status. */
function chain(name, status, first, ...rest) {
  const to =
    rest.length > 0 ? `&status=${status}&to=${encodeURIComponent(chain(name, status, ...rest))}` : '';
  return `${first}/go?case=${name}${to}`;
}

const TARGETS = {
  relative: '',
  same: home.url,
  port: other.url,
  host: home.url.replace('127.0.0.1', 'localhost'),
};
const matrix = (statuses, targets = TARGETS) =>
  statuses.flatMap((status) =>
    Object.entries(targets).map(([name, to]) => chain(`${status}-${name}`, status, home.url, to)),
  );

async function requestsOf(run) {
  seen.clear();
  await run();
  return Object.fromEntries(seen);
}

const curl = (args) => start('curl', ['-q', '-s', '--noproxy', '*', ...args]).done;

/** The real command, in this process: several hundred starts of Node would take minutes. */
async function ours(via, args) {
  const outputs = args.filter((arg) => /^https?:/.test(arg)).flatMap(() => ['-o', '/dev/null']);
  await createProgram().parseAsync(
    ['inspect', 'fetch', '-s', '--server', server.url, '--via', via, ...outputs, ...args],
    { from: 'user' },
  );
}

async function agree(t, args, urls, routes = ROUTES) {
  const expected = await requestsOf(() => curl([...args, ...urls]));
  t.equal(Object.keys(expected).length, urls.length, 'curl made every request');
  for (const via of routes)
    t.strictSame(
      await requestsOf(() => ours(via, [...args, ...urls])),
      expected,
      `${via}: ${args.join(' ')}`,
    );
}

const SECRETS = ['-H', 'Authorization: Token secret', '-H', 'Cookie: id=1', '-H', 'X-Other: stays'];
const METHODS = [
  [],
  ['-I'],
  ['-d', 'a=1'],
  ['-X', 'POST'],
  ['-X', 'POST', '-d', 'a=1'],
  ['-X', 'PUT', '-d', 'a=1'],
  ['-X', 'PATCH', '-d', 'a=1', '-H', 'Content-Type: text/plain'],
  ['-X', 'DELETE'],
];
const FLAGS = [
  [],
  ['-L'],
  ['-L', '--post301'],
  ['-L', '--post302'],
  ['-L', '--post303'],
  ['--location-trusted'],
];

t.setTimeout(600_000);

t.test('every status, method, flag and origin', needs('curl'), async (t) => {
  const urls = matrix([300, 301, 302, 303, 307, 308]);
  for (const method of METHODS)
    for (const flags of FLAGS) await agree(t, [...method, ...flags, ...SECRETS], urls);
});

t.test('what Bare cannot carry', needs('curl'), async (t) => {
  for (const method of [
    ['-X', 'OPTIONS'],
    ['-X', 'GET', '-d', 'a=1'],
  ]) {
    await agree(t, [...method, '-L'], matrix([302, 307]), ['direct', 'wisp']);
    const { code, stderr } = await cli([
      'inspect',
      'fetch',
      '--server',
      server.url,
      '--via',
      'bare',
      ...method,
      home.url,
    ]);
    t.match({ code, stderr }, { code: 1, stderr: /Bare cannot carry/ });
  }
});

t.test('credentials', needs('curl'), async (t) => {
  const withUser = (url, user) => url.replace('//', `//${user}@`);
  const urls = [...matrix([302]), chain('back', 302, home.url, other.url, home.url)];
  for (const follow of ['-L', '--location-trusted']) {
    await agree(t, [follow, ...SECRETS], urls);
    await agree(t, [follow, '-u', 'ann:sé:cret'], urls);
    await agree(
      t,
      [follow],
      urls.map((url) => withUser(url, 'ann:p%40ss')),
    );
    await agree(t, [follow], [chain('own', 302, home.url, withUser(other.url, 'bob:his'))]);
    const schemes = [chain('up', 302, home.url, secure.url), chain('down', 302, secure.url, home.url)];
    await agree(t, [follow, ...SECRETS, '--cacert', caFile], schemes, ['direct', 'wisp']);
  }
});

t.test('headers and data', needs('curl'), async (t) => {
  const dir = tempDir(t, { data: 'one\r\ntwo\n', headers: 'X-A: 1\nX-B: 2\n' });
  for (const args of [
    ['-H', 'Accept:', '-H', 'X-Empty;', '-H', 'X-Twice: 1', '-H', 'X-Twice: é'],
    ['-H', 'Host: virtual.example'],
    ['-H', `@${join(dir, 'headers')}`],
    ['-d', 'a=é', '-d', `@${join(dir, 'data')}`, '--data-binary', `@${join(dir, 'data')}`],
    ['-d', 'a=1', '-H', 'Content-Type:'],
    ['-d', ''],
    ['-X', 'DELETE', '-d', 'a=1'],
  ]) {
    await agree(t, ['-L', ...args], matrix([302, 307]));
  }
});

t.test('--max-redirs', needs('curl'), async (t) => {
  const url = chain('long', 302, home.url, '', '', '');
  for (const [most, fails] of [
    ['0', true],
    ['2', true],
    ['3', false],
    ['-1', false],
  ]) {
    const args = ['-L', '--max-redirs', most, url];
    let exit;
    const expected = await requestsOf(async () => t.equal((await curl(args)).code !== 0, fails));
    const got = await requestsOf(
      async () => (exit = await cli(['inspect', 'fetch', '--via', 'direct', ...args])),
    );
    t.strictSame([got, exit.code], [expected, fails ? 1 : 0]);
  }
});

t.test('the modes of --follow, by the manual', async (t) => {
  // The second request after 301, 302, 303, 307 and 308; + marks one with the body.
  for (const [args, expected] of [
    ['all -X REPORT -d a', 'REPORT REPORT REPORT REPORT+ REPORT+'],
    ['obeycode -d a', 'GET GET GET POST+ POST+'],
    ['obeycode -X POST', 'GET GET GET POST POST'],
    ['obeycode -X POST -d a', 'GET GET GET POST+ POST+'],
    ['obeycode -X REPORT -d a', 'GET GET GET REPORT+ REPORT+'],
    ['obeycode -X REPORT -d a --post301 --post303', 'REPORT+ GET REPORT+ REPORT+ REPORT+'],
    ['obeycode -X PUT -d a', 'PUT+ PUT+ GET PUT+ PUT+'],
    ['obeycode -X DELETE', 'DELETE DELETE GET DELETE DELETE'],
    ['obeycode -I', 'HEAD HEAD HEAD HEAD HEAD'],
    ['firstonly -X PUT -d a', 'GET GET GET POST+ POST+'],
    ['firstonly -X PUT -d a --post302', 'GET POST+ GET POST+ POST+'],
    ['firstonly -X DELETE', 'GET GET GET GET GET'],
  ]) {
    // Node's server parses only the methods that it knows, so REPORT plays the custom POST.
    const words = args.split(' ');
    const urls = matrix([301, 302, 303, 307, 308], { same: '' });
    for (const via of ROUTES) {
      const got = await requestsOf(() => ours(via, ['--follow', ...words, ...urls]));
      const seconds = Object.keys(got)
        .sort()
        .map((name) => got[name][1].method + (got[name][1].body ? '+' : ''));
      t.equal(seconds.join(' '), expected, `${via}: ${args}`);
    }
  }
});
