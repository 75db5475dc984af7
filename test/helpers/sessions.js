import { spawn } from 'node:child_process';
import { once } from 'node:events';
import http from 'node:http';
import { buffer } from 'node:stream/consumers';
import { decodeHTMLAttribute } from 'entities/decode';
import { tagOf, WRITES_COOKIE } from '../../dist/protocol/session-cookies.js';
import { pack } from '../../dist/protocol/session-link.js';
import { findProgram } from './programs.js';
import { serve, tempDir, until } from './server.js';
import { closedPort, OPEN_POLICY } from './site.js';

/** One request with its path as written, and no header but those given. Gives `{ status, headers, body, text }`. */
export function send(base, path, { body, ...options } = {}) {
  const { hostname: host, port, pathname } = new URL(base);
  return new Promise((resolve, reject) => {
    const target = {
      host: host === 'localhost' ? '127.0.0.1' : host,
      port,
      path: pathname + path,
      agent: false,
    };
    const request = http.request({ ...target, ...options }, async (response) => {
      const data = await buffer(response).catch(reject);
      resolve({ status: response.statusCode, headers: response.headers, body: data, text: String(data) });
    });
    request.on('error', reject).end(body);
  });
}

/** `get(path, options)` on a server, and `open()`, which makes a session and gives its id. */
export function clientOf(server) {
  const get = (path, options) => send(server.url, path, options);
  const open = async (query = '') => {
    const { status, text: id } = await get(`newsession?${query}`);
    if (status !== 200) throw new Error(`newsession answered ${status}: ${id}`);
    await get(`editsession?id=${id}&${query}`);
    return id;
  };
  return { ...server, get, open };
}

/** Our server with the session engine on, and loopback destinations allowed. */
export async function serveSessions(t, { sessions, ...settings } = {}, options = {}) {
  return clientOf(
    await serve(t, { ...OPEN_POLICY, ...settings, sessions: { enabled: true, ...sessions } }, options),
  );
}

/** What the server has told the client in a page. */
export function settingsIn(html) {
  return JSON.parse(decodeHTMLAttribute(/data-session="([^"]*)"/.exec(html)[1]));
}

/** The cookie with which a page at `url` brings a write to `document.cookie`. */
export function writesCookie(id, url, line, serial = 1) {
  return `${WRITES_COOKIE}=${pack([{ tag: tagOf(id), writer: 'w', serial, url, ancestors: [], line }])}`;
}

/** A redis-server of the test's own, which logs every write. `stop()` kills it, and `start()` brings it back. */
export async function startRedis(t) {
  const [port, dir] = [await closedPort(), tempDir(t)];
  const args = ['--port', port, '--bind', '127.0.0.1', '--dir', dir, '--appendonly', 'yes', '--save', ''];
  let child;
  const start = async () => {
    child = spawn(findProgram('redis-server'), args.map(String), { stdio: ['ignore', 'pipe', 'inherit'] });
    let output = '';
    child.stdout.on('data', (text) => (output += text));
    await until(() => /Ready to accept/.test(output), 'Redis to start');
  };
  const stop = async () => {
    if (child.kill('SIGKILL')) await once(child, 'exit');
  };
  t.teardown(stop);
  await start();
  return { url: `redis://127.0.0.1:${port}`, port, start, stop };
}
