import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { loadConfig } from '../../dist/config/load.js';
import { DEPLOY_KINDS, deployFiles, deployNextSteps } from '../../dist/scaffold/deploy/index.js';
import { listening, repoRoot, start } from '../helpers/cli.js';
import { freePort } from '../helpers/nginx.js';
import { needs } from '../helpers/programs.js';
import { tempDir } from '../helpers/server.js';
import { makeCertificate } from '../helpers/tls.js';

/** A project in a folder called "My Proxy", with this checkout as its proxyctl. */
function project(t, settings = {}) {
  const dir = join(tempDir(t, { 'My Proxy/proxyctl.config.json': JSON.stringify(settings) }), 'My Proxy');
  mkdirSync(join(dir, 'node_modules'));
  symlinkSync(repoRoot, join(dir, 'node_modules/proxyctl'));
  return loadConfig({ dir, env: {} });
}

t.test('no placeholder is left, and the steps name files that are written', async (t) => {
  for (const settings of [
    {},
    { publicUrl: 'http://[::1]:81/', host: '::', port: 80, cert: 'a.pem', key: 'b.pem' },
  ]) {
    const config = project(t, settings);
    for (const kind of DEPLOY_KINDS) {
      const files = deployFiles(kind, config);
      const steps = deployNextSteps(kind, config).join('\n');
      t.notMatch(Object.values(files).join('') + steps, /__[A-Z]|undefined/, kind);
      for (const [path] of steps.matchAll(/deploy\/\S+/g)) t.ok(files[path], path);
    }
  }
});

t.test("the files follow the project's settings", async (t) => {
  const text = (kind, settings) => Object.values(deployFiles(kind, project(t, settings))).join('');
  t.match(text('nginx', { host: '::', port: 3000 }), 'server [::1]:3000 max_fails=0;');
  t.notMatch(text('nginx', { publicUrl: 'http://proxy.lan' }), /ssl|return 308/);
  t.match(
    text('caddy', { publicUrl: 'https://a.example', cert: 'c', key: 'k' }),
    /https:\/\/127.*tls_server_name a\.example/s,
  );
  t.match(text('systemd', { port: 443, drainSeconds: 60 }), /TimeoutStopSec=65.*CAP_NET_BIND_SERVICE/s);
  t.notMatch(text('systemd', {}), /CAP_NET/);
  t.match(text('docker', {}), "- '127.0.0.1:8080:8080'");
  t.match(text('docker', { host: '0.0.0.0' }), "- '8080:8080'");
  t.match(
    text('docker', { cert: "it's/c.pem", key: '/tls/$k' }),
    "'./it''s/c.pem:/app/it''s/c.pem:ro'\n      - '/tls/$$k:/tls/$$k:ro'",
  );
  const sessions = { enabled: true, store: 'data/sessions', crossDomainPort: 8081 };
  t.match(
    text('systemd', { sessions }),
    /^ReadWritePaths=\S+\/\.proxyctl \/opt\/proxyctl-my-proxy\/data\/sessions$/m,
  );
  t.match(
    text('docker', { sessions }),
    /'127.0.0.1:8081:8081'.*'sessions:\/app\/data\/sessions'.*^ {2}sessions:/ms,
  );
  t.notMatch(text('docker', {}), 'sessions');
  t.throws(() => text('caddy', { sessions }), /cannot share port 8081/);
  t.throws(() => text('nginx', { port: 0 }), /fixed port/);
  t.throws(() => text('nginx', { publicUrl: 'https://a;b{/' }), /has the host/);
});

t.test('systemd accepts the unit, and its command serves', needs('systemd-analyze'), async (t) => {
  const config = project(t, { port: await freePort() });
  const unit = deployFiles('systemd', config)['deploy/proxyctl-my-proxy.service'];
  const file = join(tempDir(t), 'proxyctl-my-proxy.service');
  writeFileSync(file, unit);
  const verified = await start('systemd-analyze', ['verify', file]).done;
  t.equal(verified.code, 0);
  t.notMatch(verified.stderr, 'proxyctl');

  const [command, ...args] = /^ExecStart=(.*)/m.exec(unit)[1].split(' ');
  t.equal((await listening(t, start(command, args, { cwd: config.dir }))).port, config.port);
});

t.test("the Dockerfile's command serves, and its health check tells", needs('openssl'), async (t) => {
  const { certFile, keyFile } = makeCertificate(t);
  for (const settings of [{}, { basePath: '/tools/web/', cert: certFile, key: keyFile }]) {
    const config = project(t, { port: await freePort(), ...settings });
    const { Dockerfile } = deployFiles('docker', config);
    const run = (instruction) => {
      const [command, ...args] = JSON.parse(new RegExp(`^${instruction} (.*)`, 'm').exec(Dockerfile)[1]);
      return start(command, args, { cwd: config.dir });
    };
    t.not((await run('HEALTHCHECK CMD').done).code, 0);
    await listening(t, run('CMD'));
    t.equal((await run('HEALTHCHECK CMD').done).code, 0);
  }
});
