import { readFileSync } from 'node:fs';
import t from 'tap';
import { loadConfig } from '../../dist/config/load.js';
import { cli, repoRoot } from '../helpers/cli.js';
import { tempDir } from '../helpers/server.js';

const project = (t, content) => tempDir(t, { 'proxyctl.config.json': content });
const load = (t, content, options) => loadConfig({ dir: project(t, content), env: {}, ...options });

const TEXT = `{
  // A comment
  "port": 3000, /* another */
  "search": "https://example.com/büch?q=%s",
  "scramjet": { "flags": { "syncxhr": true, }, },
}
`;

t.test('a file reads the same however it was saved', async (t) => {
  const utf16 = (text) => Buffer.from(text, 'utf16le');
  const forms = {
    plain: TEXT,
    'a BOM': `\ufeff${TEXT}`,
    'a Markdown fence': `\`\`\`json\n${TEXT.replace('\n', ' ')}\`\`\`\n`,
    CRLF: TEXT.replaceAll('\n', '\r\n'),
    CR: TEXT.replaceAll('\n', '\r'),
    'UTF-16 LE': utf16(`\ufeff${TEXT}`),
    'UTF-16 BE': utf16(`\ufeff${TEXT}`).swap16(),
    'UTF-16 LE with no mark': utf16(TEXT),
    'UTF-16 BE with no mark': utf16(TEXT).swap16(),
  };
  for (const [name, content] of Object.entries(forms)) {
    const { port, search, scramjet, sources } = load(t, content);
    t.same(
      [port, search, scramjet.flags.syncxhr, sources.search],
      [3000, 'https://example.com/büch?q=%s', true, 'proxyctl.config.json:4'],
      name,
    );
  }
  t.equal(load(t, '// nothing yet\n').port, 8080);
});

t.test('a value that can mean one thing only is read as that', async (t) => {
  const cases = [
    [
      { engine: 'ULTRAVIOLET', transport: ' bare ' },
      { engine: 'ultraviolet', transport: 'bare' },
    ],
    [
      { port: '8080', workers: ' 2', version: '1' },
      { port: 8080, workers: 2, version: 1 },
    ],
    [
      { workers: 'Ａuto', host: '\u00a0localhost ' },
      { workers: 'auto', host: 'localhost' },
    ],
    [{ limits: { connections: '10 000' } }, { limits: { connections: 10_000 } }],
    [
      { relayOnly: 'False', trustProxy: '2' },
      { relayOnly: false, trustProxy: 2 },
    ],
    [
      { relayOnly: 1, trustProxy: 'yes' },
      { relayOnly: true, trustProxy: true },
    ],
    [
      { Base_Path: '/a/', ' log-level': 'Debug' },
      { basePath: '/a/', logLevel: 'debug' },
    ],
    [
      { 'policy.allowUdp': 'on', policy: { allowPrivate: true } },
      { policy: { allowUdp: true, allowPrivate: true } },
    ],
    [
      { policy: { deny: { hosts: 'a.test, b.test', ports: '22' } } },
      { policy: { deny: { hosts: ['a.test', 'b.test'], ports: [22] } } },
    ],
    [
      { wisp: false, sessions: 'on', publicUrl: null },
      { wisp: { enabled: false }, sessions: { enabled: true } },
    ],
    [
      { scramjet: { prefix: 'Go', codec: 'XOR', hooks: { Module: 'a.js' } } },
      { scramjet: { prefix: '/Go/', codec: 'xor', hooks: [{ module: 'a.js' }] } },
    ],
    [
      { scramjet: { siteFlags: { 'A\\.b': { syncXHR: 'true' } } } },
      { scramjet: { siteFlags: { 'A\\.b': { syncxhr: true } } } },
    ],
  ];
  const dir = tempDir(t);
  const values = (config) => ({ ...config, dir, sources: {} });
  for (const [typed, meant] of cases) {
    const expected = values(load(t, JSON.stringify(meant)));
    t.has(expected, meant);
    t.strictSame(values(load(t, JSON.stringify(typed))), expected, JSON.stringify(typed));
    t.strictSame(values(loadConfig({ dir, env: {}, settings: typed })), expected);
  }
  t.equal(load(t, '{"wisp": {"motd": " 8080 "}}').wisp.motd, ' 8080 ', 'free text stays');
  t.equal(load(t, '{"PORT": 1}', { env: { PORT: ' 2 ' } }).port, 2);
});

t.test('a mistake is reported with its line and its fix', async (t) => {
  const cases = [
    ['{\n"prot": 1}', ':2: "prot" is not a setting. Did you mean "port"?'],
    [
      '{\n"scramjet": {\n"flags": {\n"syncXH": true}}}',
      ':4: "scramjet.flags.syncXH" is not a setting. Did you mean "scramjet.flags.syncxhr"?',
    ],
    ['{"allowPrivate": true}', 'Did you mean "allowPrivate" inside "policy"?'],
    ['{"password": "hunter2"}', 'Set the environment variable PROXYCTL_PASSWORD instead.'],
    ['{\n\n"Port": "8,080"}', ':3: "port" must be a whole number, from 0 to 65535; found "8,080".'],
    ['{"port": true}', '"port" must be a whole number'],
    ['{"port": ""}', '"port" must be a whole number'],
    ['{"port": 1,\n"PORT": 2}', ':2: "port" is set twice'],
    ['{"policy": {"allowUdp": true},\n"policy.allowUdp": false}', ':2: "policy.allowUdp" is set twice'],
    ['{"policy": {"allowPrivate": "maybe"}}', 'must be true or false; found "maybe"'],
    ['{"policy": {"allow": {"hosts": ""}}}', 'must be a list in [ ]'],
    [
      '{"engine": "uv"}',
      '"engine" must be one of auto, scramjet, ultraviolet, sandbox, session, isolated; found "uv".',
    ],
    ['{"policy": true}', '"policy" must be an object in { }; found true.'],
    ['{"wisp": []}', '"wisp" must be an object in { }; found [].'],
    ['{"scramjet": {"prefix": "g o"}}', 'must start and end with /'],
    ['{"scramjet": {"prefix": "/wisp/"}}', 'must not be a path that the server already uses'],
    ['{"scramjet": {"prefix": "/uv/service/x/"}}', 'overlap'],
    ['{"scramjet": {"siteFlags": {"(": {}}}}', 'must be a regular expression'],
    ['{"search": "javascript:%s"}', 'must be an http(s) URL that contains %s'],
    ['{"version": 2}', 'a later format needs a later proxyctl'],
    ['{"port": 1\n"host": "a"}', ':2: this is not valid JSON near "host". A comma is missing before this.'],
    ['{“port”: 1}', 'Put keys and text in straight double quotes'],
    ['{"remarks": 1}', '"remarks" is not a setting. Remove it'],
    ['{"port": 1,\n"port": 2}', ':2: "port" is set twice'],
    ['[]', 'the settings are not an object'],
    [Buffer.from(TEXT, 'latin1'), ':4: this text is not UTF-8. Save the file as UTF-8.'],
  ];
  for (const [content, expected] of cases) {
    const error = t.throws(() => load(t, content));
    t.match(`${error.message} ${error.fix}`, expected);
    t.equal(error.exitCode, 2);
  }
});

t.test('a flag, else the environment, else the file, else the default', async (t) => {
  const file = '{"port": 1, "host": "file.test", "engine": "ultraviolet"}';
  const flags = [{ setting: 'port', value: 3, source: '--port' }];
  const config = load(t, file, { env: { PORT: '2', HOST: 'env.test' }, flags });
  t.match(config, { port: 3, host: 'env.test', engine: 'ultraviolet', transport: 'auto' });
  t.same(config.sources, { port: '--port', host: 'HOST', engine: 'proxyctl.config.json:1' });
  t.throws(() => load(t, file, { env: { PORT: 'eighty' } }), /^PORT: "port" must be a whole number/);
  t.equal(load(t, '{"basePath": "tools/web"}').basePath, '/tools/web/');
});

t.test('the command prints each problem on a line, with no stack', async (t) => {
  const { code, stdout, stderr } = await cli(['serve', project(t, '{"port": -1,\n"hots": "\u0085"}')]);
  t.same([code, stdout], [2, '']);
  t.match(stderr, /^✖ proxyctl.config.json:1: "port" .*\n✖ proxyctl.config.json:2: "hots" .* "host"\?\n$/);
});

t.test('the JSON Schema comes from the same schema', async (t) => {
  const { properties, additionalProperties } = JSON.parse(readFileSync(`${repoRoot}dist/schema.json`));
  t.equal(additionalProperties, false);
  t.match(properties.port, { default: 8080, maximum: 65535, description: /port/ });
  t.equal(Object.keys(properties.scramjet.properties.flags.properties).length, 12);
});
