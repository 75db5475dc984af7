import { chmodSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { start } from './cli.js';
import { findProgram } from './programs.js';
import { closedPort } from './site.js';
import { tempDir, until } from './server.js';

/** A loopback port that was free a moment ago, for a program that cannot pick its own. */
export const freePort = closedPort;

/** Whether something listens on a loopback port. */
export function accepts(port) {
  return new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1');
    socket.once('error', () => resolve(false));
    socket.once('connect', () => {
      socket.destroy();
      resolve(true);
    });
  });
}

/** Runs a system program until the test ends, and waits for it to listen on `port`. */
export async function startDaemon(t, name, args, port, options) {
  const running = start(findProgram(name), args, options);
  const stop = async () => {
    running.child.kill();
    await running.done;
  };
  t.teardown(stop);
  await until(() => {
    if (running.child.exitCode !== null) throw new Error(`${name} ended: ${running.output.stderr}`);
    return accepts(port);
  }, `${name} to listen`);
  return { port, stop, output: running.output };
}

/**
 * A real nginx. `http(port)` gives the inside of the `http` block, which must listen on loopback alone:
 *
 *     startNginx(t, (port) => `server { listen 127.0.0.1:${port}; location / { proxy_pass …; } }`)
 *
 * Gives `{ port, url, stop, output }`; `url` is plain HTTP, and `output.stderr` is the error log.
 */
export async function startNginx(t, http, { port } = {}) {
  port ??= await freePort();
  const inside = http(port);
  for (const [, address] of inside.replace(/#.*/g, '').matchAll(/\blisten\s+([^\s;]+)/g)) {
    if (!address.startsWith('127.0.0.1:')) throw new Error(`A test's nginx may not listen on ${address}.`);
  }
  const dir = tempDir(t);
  // Under root the workers run as nobody, and they keep request bodies here.
  chmodSync(dir, 0o755);
  const temps = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'];
  writeFileSync(
    join(dir, 'nginx.conf'),
    `daemon off;
pid nginx.pid;
error_log stderr warn;
events { worker_connections 4096; }
worker_rlimit_nofile 4096;
http {
access_log off;
${temps.map((name) => `${name}_temp_path ${name};`).join('\n')}
${inside}
}
`,
  );
  const daemon = await startDaemon(t, 'nginx', ['-p', dir, '-c', 'nginx.conf'], port);
  return { ...daemon, url: `http://localhost:${port}/` };
}
