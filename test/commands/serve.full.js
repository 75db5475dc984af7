import { createPrivateKey, X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { connect } from 'node:tls';
import t from 'tap';
import { repoRoot, serveCli, start } from '../helpers/cli.js';
import { accepts } from '../helpers/nginx.js';
import { logged, logLines, wispStream } from '../helpers/operations.js';
import { needs } from '../helpers/programs.js';
import { target } from '../helpers/relays.js';
import { listen, tempDir, until } from '../helpers/server.js';
import { makeCertificate } from '../helpers/tls.js';
import { refuses } from './tools.js';

t.test('a terminal gets a banner, and Ctrl-C ends it', needs('script'), async (t) => {
  const command = `exec "${process.execPath}" "${repoRoot}bin/proxyctl.js" serve --port 0`;
  const options = { cwd: tempDir(t), input: null, env: { NO_COLOR: '1' } };
  const { child, output, done } = start('script', ['-qec', command, '/dev/null'], options);
  t.teardown(() => child.kill());
  await until(() => output.stdout.includes('Ctrl-C'));
  const [url] = /\w+:\/\/\S+/.exec(output.stdout);
  t.match(url, /^http:\/\/localhost:\d+\/$/);
  t.equal((await fetch(url)).status, 200);
  child.stdin.write('\x03');
  t.equal((await done).code, 0);
  t.notOk(/[{]/.test(output.stdout) || output.stdout.includes('\x1b'), 'no JSON and no colour');
});

t.test('with workers too, a wrong call gets one line with the fix', async (t) => {
  const port = String(await listen(t, createServer()));
  await refuses(t, ['--port', port, '--workers', '2'], 1, /is taken/);
  await refuses(
    t,
    ['--port', '0', '--workers', '2', '--cert', 'a.pem', '--key', 'b.pem'],
    2,
    /Cannot read.*a\.pem/,
  );
});

t.test('--cert and --key', async (t) => {
  const [first, second] = [makeCertificate(t), makeCertificate(t)];
  const locked = join(dirname(first.keyFile), 'locked.key');
  const lock = { type: 'pkcs8', format: 'pem', cipher: 'aes-128-cbc', passphrase: 'abcd' };
  writeFileSync(locked, createPrivateKey(first.key).export(lock));
  await refuses(t, ['--cert', first.keyFile, '--key', first.certFile], 2, /swapped/);
  await refuses(t, ['--cert', first.certFile, '--key', first.certFile], 2, /is not a PEM key/);
  await refuses(t, ['--cert', first.certFile, '--key', second.keyFile], 2, /does not belong/);
  await refuses(t, ['--cert', first.certFile, '--key', locked], 2, /passphrase/);

  const cwd = dirname(first.certFile);
  const server = await serveCli(t, [tempDir(t), '--cert', 'site.pem', '--key', 'site.key'], { cwd });
  t.match(server.url, /^https:/);
  const served = async () => {
    const socket = connect({ host: '127.0.0.1', port: server.port, ca: [first.ca, second.ca] });
    await once(socket, 'secureConnect');
    const { serialNumber } = socket.getPeerCertificate();
    socket.destroy();
    return serialNumber;
  };
  writeFileSync(first.certFile, second.cert);
  await logged(server, /Keeping the old certificate/);
  t.equal(await served(), new X509Certificate(first.cert).serialNumber, 'half a renewal changes nothing');
  writeFileSync(first.keyFile, second.key);
  await logged(server, /new certificate/);
  t.equal(await served(), new X509Certificate(second.cert).serialNumber);
});

t.test('--open', { skip: process.platform !== 'linux' }, async (t) => {
  const dir = tempDir(t, { browser: '#!/bin/sh\necho "$1" > opening && mv opening opened\n' });
  chmodSync(join(dir, 'browser'), 0o755);
  const env = {
    BROWSER: join(dir, 'browser'),
    XDG_CURRENT_DESKTOP: 'X-Generic',
    DISPLAY: '',
    WAYLAND_DISPLAY: '',
  };
  const server = await serveCli(t, ['--open'], { cwd: dir, env });
  await until(() => existsSync(join(dir, 'opened')));
  t.equal(readFileSync(join(dir, 'opened'), 'utf8').trim(), server.url);
});

for (const workers of ['1', '2']) {
  const serveWith = async (t, drainSeconds) => {
    const dir = tempDir(t, { 'proxyctl.config.json': JSON.stringify({ drainSeconds }) });
    const server = await serveCli(t, [dir, '--workers', workers, '--allow-private']);
    const echo = await target(t);
    const stream = await wispStream(t, server.url, echo);
    await stream.ask('hello');
    return { server, stream, dir, echo };
  };

  t.test(`with --workers ${workers}, SIGTERM lets a stream finish`, async (t) => {
    const { server, stream } = await serveWith(t, 3600);
    server.child.kill('SIGTERM');
    await until(async () => !(await accepts(server.port)), 'the port to close');
    t.equal(await stream.ask('still there?'), 'still there?');
    stream.end();
    t.has(await server.done, { code: 0, stderr: '' });
    t.equal(await stream.closed, 1001);
  });

  t.test(`with --workers ${workers}, a drain ends at its deadline`, async (t) => {
    const { server } = await serveWith(t, 1);
    server.child.kill('SIGTERM');
    t.equal((await server.done).code, 0);
    t.match(server.output.stdout, /Cutting the transfers/);
  });

  t.test(
    `with --workers ${workers}, the log level changes as it runs, and Ctrl-C ends a drain`,
    async (t) => {
      const { server, dir, echo } = await serveWith(t, 3600);
      const traffic = () => logLines(server).filter(({ level }) => level === 'traffic');
      t.same(traffic(), []);
      const file = join(dir, 'proxyctl.config.json');
      writeFileSync(file, '{ "logLevel": "loud" }');
      await logged(server, /next start may fail.*logLevel/);
      writeFileSync(file, '{ "logLevel": "traffic" }');
      await logged(server, /level is now traffic/);
      await logged(server, /Only logLevel applies/);
      await (await wispStream(t, server.url, echo)).ask('seen');
      t.match(JSON.stringify(await until(() => traffic()[0])), String(echo));

      server.child.kill('SIGUSR2');
      await logged(server, /level is now debug/);
      server.child.kill('SIGUSR2');
      await logged(server, /level is now traffic/, 2);

      server.child.kill('SIGTERM');
      await logged(server, /Stopping/);
      server.child.kill('SIGINT');
      t.has(await server.done, { code: 0, stderr: '' });
    },
  );
}
