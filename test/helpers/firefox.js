import { once } from 'node:events';
import { createServer } from 'node:http';
import { WebSocket } from 'ws';
import { start } from './cli.js';
import { findProgram } from './programs.js';
import { listen, tempDir, until } from './server.js';

/** Playwright cannot drive a stock Firefox, but its own WebDriver BiDi can. Gives a function that runs an expression. */
export async function openInFirefox(t, url) {
  // Whatever Firefox would fetch by itself goes to a proxy that hangs up. Loopback is exempt.
  const port = await listen(
    t,
    createServer().on('connection', (socket) => socket.destroy()),
  );
  const prefs = {
    type: 1,
    http: '127.0.0.1',
    http_port: port,
    ssl: '127.0.0.1',
    ssl_port: port,
    failover_direct: false,
    allow_bypass: false,
  };
  const lines = Object.entries(prefs).map(
    ([name, value]) => `user_pref("network.proxy.${name}", ${JSON.stringify(value)});`,
  );
  const profile = tempDir(t, { 'user.js': lines.join('\n') });
  const args = ['--headless', '--no-remote', '--profile', profile, '--remote-debugging-port', '0'];
  const { child, output, done } = start(findProgram('firefox-esr'), args, { env: { HOME: profile } });
  t.teardown(async () => {
    child.kill();
    await done;
  });
  const socket = new WebSocket(
    `${await until(() => /ws:\/\/\S+(?=\n)/.exec(output.stderr)?.[0], 'Firefox', 240_000)}/session`,
  );
  await once(socket, 'open');
  t.teardown(() => socket.terminate());
  const send = async (method, params) => {
    socket.send(JSON.stringify({ id: 1, method, params }));
    const { result, message } = JSON.parse((await once(socket, 'message'))[0]);
    return result ?? Promise.reject(new Error(message));
  };
  await send('session.new', { capabilities: {} });
  const { context } = await send('browsingContext.create', { type: 'tab' });
  await send('browsingContext.navigate', { context, url, wait: 'complete' });
  return async (expression) =>
    (await send('script.evaluate', { expression, target: { context }, awaitPromise: true })).result.value;
}
