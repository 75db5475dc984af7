// Runs the generated configs with the real servers. Only where they listen and their certificate are changed.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fastifyStatic from '@fastify/static';
import Fastify from 'fastify';
import { loadConfig } from '../../dist/config/load.js';
import { deployFiles, deploySettings } from '../../dist/scaffold/deploy/index.js';
import { serveCli } from './cli.js';
import { freePort, startDaemon, startNginx } from './nginx.js';
import { tempDir } from './server.js';

/** `wildcard` is the site hosts' certificate, if they have one of their own. */
function withCertificates(text, { wildcard, ...own }) {
  return text.replace(/\S*(fullchain|privkey)\.pem/g, (path, kind) => {
    const { certFile, keyFile } = (path.includes('/wildcard.') && wildcard) || own;
    return kind === 'fullchain' ? certFile : keyFile;
  });
}

function nginxOnLoopback(text, certificate, redirectPort) {
  return withCertificates(text, certificate)
    .replace(/^ *listen \[::\].*\n/gm, '')
    .replace('listen 80;', `listen ${redirectPort};`)
    .replace(/listen (?=\d)/g, 'listen 127.0.0.1:');
}

/** With automatic HTTPS off, Caddy asks nobody for a certificate. */
function startCaddy(t, text, certificate, port) {
  const dir = tempDir(t);
  const advised = /(^#\t.*\n)+/m.exec(text)[0].replaceAll('#', '');
  const globals = `{\n${advised} admin off\n auto_https off\n ocsp_stapling off\n servers {\n protocols h1 h2\n }\n}\n`;
  const local = text
    .replace(/^https:\/\/[^*].*\{$/gm, `$&\n tls fullchain.pem privkey.pem`)
    .replace(/^https:.*\{$/gm, '$&\n bind 127.0.0.1');
  writeFileSync(join(dir, 'Caddyfile'), globals + withCertificates(local, certificate));
  const env = { HOME: dir, XDG_CONFIG_HOME: dir, XDG_DATA_HOME: dir };
  return startDaemon(t, 'caddy', ['run', '--config', 'Caddyfile'], port, { cwd: dir, env });
}

/**
 * `proxyctl serve`, `replicas` times, behind nginx or Caddy over TLS. Gives the public `url`, the `servers`, the `front` one,
 * and for nginx the `redirectPort` that stands for port 80.
 */
export async function deploy(
  t,
  kind,
  certificate,
  { settings = {}, replicas = 1, env, host = 'localhost', logsErrors } = {},
) {
  const [port, redirectPort] = [await freePort(), await freePort()];
  const all = { publicUrl: `https://${host}:${port}`, ...deploySettings(kind), ...settings };
  const dir = tempDir(t, { 'proxyctl.config.json': JSON.stringify(all) });
  const servers = await Promise.all(Array.from({ length: replicas }, () => serveCli(t, [dir], { env })));
  const config = loadConfig({ dir, env: {}, settings: { port: servers[0].port } });
  const [text] = Object.values(deployFiles(kind, config));

  let front;
  if (kind === 'caddy') front = await startCaddy(t, text, certificate, port);
  else {
    const lines = (line) => servers.map((server) => line.replace(/:\d+/, `:${server.port}`)).join('\n');
    const local = nginxOnLoopback(text.replace(/server 127.*;/, lines), certificate, redirectPort);
    front = await startNginx(t, () => (logsErrors ? local.replace(/error_log .*;/g, '') : local), { port });
  }
  return { url: `${all.publicUrl}${config.basePath}`, servers, front, redirectPort };
}

/** A plain file server that knows nothing of proxyctl, with `root` at `prefix`. Gives its port and the paths `asked`. */
export async function fileServer(t, root, prefix) {
  const app = Fastify({ forceCloseConnections: true });
  t.teardown(() => app.close());
  const asked = [];
  app.addHook('onRequest', async ({ url }) => void asked.push(url));
  await app.register(fastifyStatic, { root, prefix });
  app.setNotFoundHandler((_request, reply) => reply.code(404).sendFile('404.html'));
  await app.listen({ host: '127.0.0.1', port: 0 });
  return { port: app.server.address().port, asked };
}
