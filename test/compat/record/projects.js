import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempDir } from '../../helpers/server.js';
import { stockFrontEnd } from '../../helpers/stock.js';
import { runDoctor } from '../doctor.js';
import { readTree } from '../release.js';
import { settingsOf, settingTo, valueAt } from '../surface/declared.js';

/** For the settings whose schema does not suggest a value other than the default. */
const SAMPLES = {
  $schema: './node_modules/proxyctl/dist/schema.json',
  version: 1,
  host: 'localhost',
  basePath: '/tools/web/',
  publicUrl: 'https://proxy.example/tools/web/',
  search: 'https://search.example/?q=%s',
  sourceUrl: 'https://code.example/proxy',
  cert: 'tls/chain.pem',
  key: 'tls/key.pem',
  workers: 'auto',
  trustProxy: 2,
  allowedOrigins: ['https://app.example', 'null'],
  'wisp.motd': 'Grüße',
  'policy.allow.hosts': ['*.example.com', 'example.org'],
  'policy.allow.ranges': ['10.1.0.0/16', 'fd00::/8'],
  'policy.allow.ports': [443, '8000-8999'],
  'policy.deny.hosts': ['ads.example.com'],
  'policy.deny.ranges': ['10.1.2.3'],
  'policy.deny.ports': [8001],
  'policy.upstream': 'socks5://user:secret@127.0.0.1:1080',
  'scramjet.prefix': '/go/',
  'scramjet.codec': 'codec.js',
  'scramjet.siteFlags': { 'example\\.com': { cleanErrors: true } },
  'scramjet.hooks': ['hooks/all.js', { module: 'hooks/some.js', sites: ['example\\.org'] }],
  'scramjet.serviceWorker': 'worker.js',
  'ultraviolet.prefix': '/service/',
  'ultraviolet.codec': 'base64',
  'ultraviolet.inject': [{ host: 'example\\.com', injectTo: 'head', html: '<meta name="via">' }],
  'sessions.store': 'data/sessions',
  'sessions.crossDomainPort': 8444,
  'sessions.publicCrossDomainPort': 8443,
};

function sampleOf(name, schema) {
  if (name in SAMPLES) return SAMPLES[name];
  if (schema.enum) return schema.enum.find((one) => one !== schema.default);
  if (schema.type === 'boolean') return !schema.default;
  return schema.default + (schema.type === 'integer' ? 1 : '_own');
}

async function recordConfig(t, release) {
  const { loadConfig } = await release.load('config/load.js');
  const settings = settingsOf(release.json('dist/schema.json'));
  const file = {};
  for (const [name, schema] of settings) {
    const keys = name.split('.');
    keys.slice(0, -1).reduce((inner, key) => (inner[key] ??= {}), file)[keys.at(-1)] = sampleOf(name, schema);
  }
  const config = loadConfig({ dir: tempDir(t, { 'proxyctl.config.json': JSON.stringify(file) }), env: {} });
  const dir = tempDir(t);
  const accepted = settings.flatMap(([name, { enum: choices = [], minimum, maximum }]) => {
    const values = [...choices, minimum, maximum].filter((value) => value !== undefined);
    for (const value of values) loadConfig({ dir, env: {}, settings: settingTo(name, value) });
    return values.length > 0 ? [[name, values]] : [];
  });
  return {
    file,
    inEffect: Object.fromEntries(settings.map(([name]) => [name, valueAt(config, name)])),
    accepted: Object.fromEntries(accepted),
  };
}

async function run(release, args, cwd) {
  const { code, stdout, stderr } = await release.cli(args, { cwd });
  if (code !== 0) throw new Error(`${args.join(' ')} failed: ${stdout}${stderr}`);
  return stdout;
}

async function scaffold(t, release, flags, files) {
  const parent = tempDir(t, files);
  await run(release, ['create', 'my-proxy', '--yes', '--no-install', ...flags], parent);
  return join(parent, 'my-proxy');
}

const project = (flags, files) => async (t, release) =>
  readTree(await scaffold(t, release, flags, files), (path) => !path.endsWith('.tgz'));

const guideSite = Object.entries(stockFrontEnd('ultraviolet', 'bare')).map(([path, text]) => [
  `old${path}`,
  text,
]);

async function recordBuild(t, release) {
  const dir = await scaffold(t, release, ['--template', 'minimal']);
  writeFileSync(join(dir, 'public/retired.html'), '<h1>Retired</h1>');
  await run(release, ['build', '--wisp', 'wss://relay.example/wisp/'], dir);
  return readTree(join(dir, 'dist'), (path) => /^(\.proxyctl-build|proxyctl\/manifest)\.json$/.test(path));
}

const doctorReport = (flags) => (t, release) => runDoctor(t, release, flags);

export const projectRecorders = {
  config: recordConfig,
  'projects/browser': project(['--template', 'browser']),
  'projects/minimal': project(['--template', 'minimal', '--engine', 'sandbox', '--transport', 'bare']),
  'projects/classic': project(['--template', 'classic']),
  'projects/adopted': project(['--from', 'old'], Object.fromEntries(guideSite)),
  build: recordBuild,
  'doctor/no-browser': doctorReport(['--no-browser']),
  'doctor/browser': doctorReport([]),
};
