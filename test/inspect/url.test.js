import fc from 'fast-check';
import t from 'tap';
import { DEFAULT_SETUP, namedCodec } from '../../dist/inspect/url/setup.js';
import { fromProject } from '../../dist/inspect/url/sources.js';
import { decodeWorkerUrl, encodeWorkerUrl } from '../../dist/inspect/url/worker.js';
import { CODEC_NAMES, HARD_URLS } from '../../dist/protocol/codecs.js';
import { cli } from '../helpers/cli.js';
import { serve, tempDir } from '../helpers/server.js';

t.setTimeout(600_000);
const empty = tempDir(t);
const inspect = (args, cwd = empty) => cli(['inspect', 'url', ...args], { cwd });
const json = async (args, cwd) => JSON.parse((await inspect([...args, '--json'], cwd)).stdout);
const XOR = 'hvtrs8%2F-ezaopne%2Ccmm-';

t.test('shows each step, and whether the round trip holds', async (t) => {
  t.match(await inspect(['example.com', '--engine', 'ultraviolet']), {
    code: 0,
    stdout: new RegExp(
      `ultraviolet, codec xor\n.*address +https://example.com/\n.*proxied +/uv/service/${XOR}\n.*✔ The round trip holds`,
      's',
    ),
  });
});

t.test("the defaults that spare it a config are the config's", async (t) => {
  const before = process.cwd();
  process.chdir(empty);
  const project = await fromProject({}).finally(() => process.chdir(before));
  t.same(
    JSON.parse(JSON.stringify(DEFAULT_SETUP)),
    JSON.parse(JSON.stringify({ ...project, assumed: true })),
  );
});

t.test('works out the engine and the codec of whatever it encodes', async (t) => {
  const urls = fc.oneof(
    fc.constantFrom(...HARD_URLS),
    fc.webUrl({ withQueryParameters: true, withFragments: true }),
  );
  const holds = (text, known, name) => {
    const url = new URL(text);
    const { proxied, roundTrip } = encodeWorkerUrl(url, { ...known, ...namedCodec(name) }, DEFAULT_SETUP);
    const decoded = decodeWorkerUrl(`https://proxy.example/tools${proxied}`, DEFAULT_SETUP, { sure: false });
    return roundTrip && decoded.url === url.href && decoded.engine === known.engine && decoded.codec === name;
  };
  const property = fc.property(
    urls,
    fc.constantFrom(...DEFAULT_SETUP.schemes),
    fc.constantFrom(...CODEC_NAMES),
    holds,
  );
  t.doesNotThrow(() => fc.assert(property, { seed: 6, numRuns: 500 }));
});

t.test('decodes what is proxied, and encodes what only looks so', async (t) => {
  for (const [text, expected] of [
    [XOR, { direction: 'decode', engine: 'ultraviolet', url: 'https://example.com/' }],
    [`https://p.example/a/${XOR}?q=1`, { prefix: '/a/', codec: 'xor', url: 'https://example.com/?q=1' }],
    [
      '/scramjet/https%3A%2F%2Fexample.com%2Fa.js%3Fv%3D1?type=module',
      { engine: 'scramjet', url: /a\.js\?v=1$/ },
    ],
    [
      '/service/aHR0cHMlM0ElMkYlMkZleGFtcGxlLmNvbSUyRmE=',
      { codec: 'stock base64', url: 'https://example.com/a' },
    ],
    ['https://web.archive.org/web/2020/https://example.com/', { direction: 'encode' }],
    ['https://example.com/?url=https%3A%2F%2Fexample.org%2F', { direction: 'encode' }],
    [
      `https://p.example/${'a'.repeat(32)}!s/https://example.com/a.js`,
      { engine: 'session', url: 'https://example.com/a.js' },
    ],
    ['/?url=https%3A%2F%2Fexample.com%2F&engine=sandbox', { engine: 'sandbox', url: 'https://example.com/' }],
  ]) {
    t.match(await json([text]), { ok: true, ...expected }, text);
  }
  t.match(await json(['https://example.com/', '--engine', 'sandbox']), {
    proxied: '/?url=https%3A%2F%2Fexample.com%2F&engine=sandbox',
  });
});

t.test('spots double encoding', async (t) => {
  const once = 'https%3A%2F%2Fexample.com%2F';
  for (const args of [
    [`/scramjet/${encodeURIComponent(once)}`],
    [`/uv/service/${encodeURIComponent(XOR)}`],
    [`https://p.example/scramjet/${encodeURIComponent(`https://p.example/scramjet/${once}`)}`],
    [`https://p.example/uv/service/${XOR}`, '--encode'],
  ]) {
    t.match(await json(args), { ok: false, doubleEncoded: true, url: /^https:\/\/example.com\/$/ }, args[0]);
  }
  t.match(await json(['https://example.com/?q=50%2525']), { ok: true, doubleEncoded: false });
});

t.test('refuses bad input in one line', async (t) => {
  for (const args of [
    ['http://'],
    [''],
    ['javascript:alert(1)'],
    ['/scramjet/%E0%A4%A'],
    ['a.com', '--codec', 'rot13'],
    ['a.com', '--session', '1'],
  ]) {
    t.match(await inspect(args), { code: 2, stdout: /^$/, stderr: /^✖ .*\n$/ }, args.join(' '));
  }
});

t.test("a project's own codec runs in its folder, and never from a server", async (t) => {
  const files = {
    'proxyctl.config.json': '{ "basePath": "/web/", "scramjet": { "prefix": "/go/", "codec": "codec.js" } }',
    'codec.js': `export const encode = (url) => 'x' + encodeURIComponent(url);
      export const decode = (text) => decodeURIComponent(text.slice(1));`,
  };
  const server = await serve(t, {}, { files });
  const { proxied } = await json(['https://example.com/'], server.dir);
  t.equal(proxied, '/web/go/xhttps%3A%2F%2Fexample.com%2F');
  t.match(await json([proxied], server.dir), { ok: true, url: 'https://example.com/' });
  t.match(await inspect(['https://example.com/', '--server', server.url]), {
    code: 2,
    stderr: /codec of its own/,
  });
  t.match(await json([`/web/uv/service/https%3A%2F%2Fexample.com%2F`], server.dir), {
    problems: [{ code: 'wrong-codec' }],
  });
});
