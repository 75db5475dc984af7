import t from 'tap';
import { cli } from '../helpers/cli.js';
import { serve, tempDir } from '../helpers/server.js';
import { stockSite } from '../helpers/stock.js';

const SITE_FLAGS = {
  'blocked\\.invalid': { cleanErrors: true },
  '\\.invalid': { cleanErrors: false, sourcemaps: false },
};
const SETTINGS = { policy: { deny: { hosts: ['blocked.invalid'] } }, scramjet: { siteFlags: SITE_FLAGS } };
const inspect = (args, options) => cli(['inspect', 'config', ...args], options);
const json = async (args, options) => JSON.parse((await inspect([...args, '--json'], options)).stdout);

t.setTimeout(300_000);

t.test('each setting with its source, and no secret', async (t) => {
  const config = `{
    "engine": "ultraviolet",
    "port": 1,
    "policy": { "upstream": "socks5://ann:hunter1@localhost:1080" },
    "sessions": { "store": "redis://:hunter2@localhost:6379" },
    "search": "https://search.example/?api_key=hunter3&q=%s"
  }`;
  const options = {
    cwd: tempDir(t, { 'proxyctl.config.json': config }),
    env: { PORT: '9000', PROXYCTL_PASSWORD: 'hunter4', PROXYCTL_METRICS_TOKEN: 'hunter5' },
  };
  const [text, data] = [await inspect(['--allow-private'], options), await json([], options)];
  for (const line of [
    /engine +proxyctl.config.json:2 +"ultraviolet"/,
    /port +PORT +9000/,
    /policy.allowPrivate +--allow-private +true/,
    /transport +default +"auto"/,
    /socks5:\/\/\(hidden\)@localhost:1080/,
    /password +PROXYCTL_PASSWORD +"\(hidden\)"/,
  ]) {
    t.match(text.stdout, line);
  }
  t.same(
    data.settings.find(({ name }) => name === 'port'),
    { name: 'port', value: 9000, source: 'PORT' },
  );
  t.notMatch(text.stdout + JSON.stringify(data), /hunter/);
});

t.test("a URL's siteFlags and the policy's word, from a folder or a server", async (t) => {
  const cwd = tempDir(t, { 'proxyctl.config.json': JSON.stringify(SETTINGS) });
  const server = await serve(t, SETTINGS);
  for (const where of [[], ['--server', server.url]]) {
    t.match(await json(['http://blocked.invalid/', ...where], { cwd }), {
      siteFlags: {
        match: 'blocked\\.invalid',
        alsoMatching: ['\\.invalid'],
        flags: { cleanErrors: true, sourcemaps: false },
      },
      policy: { allowed: false, rule: 'deny.hosts' },
    });
  }
  t.match(
    (await inspect(['http://127.0.0.1:3000/'], { cwd })).stdout,
    /no entry matches\n +policy +refused \(loopback\)/,
  );
  t.match(await json(['http://127.0.0.1:3000/', '--allow-private'], { cwd }), { policy: { allowed: true } });
});

t.test("another deployment's settings, as far as its files tell", async (t) => {
  const stock = await stockSite(t, { engine: 'ultraviolet' });
  t.match(
    (await inspect(['https://site.invalid/', '--server', stock.url])).stdout,
    /ultraviolet.prefix .*\/uv\/service\/.*policy +this server does not say/s,
  );
});

t.test('a broken config names its line', async (t) => {
  const cwd = tempDir(t, { 'proxyctl.config.json': '{\n"prot": 1 }' });
  t.match(await inspect([], { cwd }), { code: 2, stderr: /^✖ proxyctl.config.json:2: .*"port"/ });
});
