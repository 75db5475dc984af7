import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { loadConfig } from '../../dist/config/load.js';
import { startServer } from '../../dist/server/app.js';
import { createLogger } from '../../dist/server/log.js';

/** A folder outside the repository, holding `files` by their paths, and removed with the test. */
export function tempDir(t, files = {}) {
  const dir = mkdtempSync(join(tmpdir(), 'proxyctl-test-'));
  t.teardown(() => rmSync(dir, { recursive: true, force: true, maxRetries: 3 }));
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(dir, path)), { recursive: true });
    writeFileSync(join(dir, path), content);
  }
  return dir;
}

/** Our server, in this process, on a free loopback port. `logs` holds the lines that it wrote. */
export async function serve(t, settings = {}, { password, files, dir = tempDir(t, files) } = {}) {
  const config = loadConfig({ dir, password, env: {}, settings: { port: 0, ...settings } });
  const logs = [];
  const server = await startServer(
    config,
    createLogger(config.logLevel, { write: (line) => logs.push(line) }),
  );
  t.teardown(() => server.close());
  return { ...server, logs, dir };
}

/** Makes a Node server listen on a free loopback port until the test ends, and gives the port. */
export async function listen(t, server) {
  const sockets = new Set();
  server.on('connection', (socket) => {
    sockets.add(socket);
    socket.once('close', () => sockets.delete(socket));
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  t.teardown(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return server.address().port;
}

/** Polls until `condition` gives something truthy, and returns that. */
export async function until(condition, what = String(condition), ms = 30_000) {
  for (const deadline = Date.now() + ms; Date.now() < deadline;) {
    const value = await condition();
    if (value) return value;
    await new Promise((resolve) => setTimeout(resolve, 25));
  }
  throw new Error(`Gave up waiting for: ${what}`);
}
