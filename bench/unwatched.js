// A browser that only runs what it is told to. Playwright has each request and WebSocket frame copied to it, and
// holds each new frame and worker until it has attached. No visitor pays for that, and it falls unevenly on the engines.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { BROWSER_FLAGS } from '../dist/driver/browser.js';
import { browserPath, LOOPBACK_ONLY } from '../test/helpers/browser.js';
import { tempDir } from '../test/helpers/server.js';

const FLAGS = [
  ...['--headless', '--remote-debugging-pipe', '--no-first-run', '--disable-background-networking'],
  ...['--disable-component-update', '--disable-extensions', '--disable-dev-shm-usage'],
  // The tabs take turns, and each is to run as the one in front does.
  ...['--disable-background-timer-throttling', '--disable-backgrounding-occluded-windows'],
  '--disable-renderer-backgrounding',
  ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
];

/** The DevTools protocol on a pipe: JSON, with a NUL after each message. */
function connect([, , , input, output]) {
  const waiting = new Map();
  let [count, rest] = [0, ''];
  output.setEncoding('utf8').on('data', (text) => {
    const messages = (rest + text).split('\0');
    rest = messages.pop();
    for (const message of messages.map((each) => JSON.parse(each))) waiting.get(message.id)?.(message);
  });
  return async (method, params, sessionId) => {
    input.write(`${JSON.stringify({ id: ++count, method, params, sessionId })}\0`);
    const { result, error } = await new Promise((resolve) => waiting.set(count, resolve));
    if (error) throw new Error(`${method}: ${error.message}`);
    return result;
  };
}

/** Gives a function that opens a tab in a cold profile, with Playwright's `goto` and `evaluate`. */
export async function launchUnwatched(scope) {
  const args = [...FLAGS, ...BROWSER_FLAGS, ...LOOPBACK_ONLY, `--user-data-dir=${await tempDir(scope)}`];
  const browser = spawn(browserPath(), args, { stdio: ['ignore', 'ignore', 'ignore', 'pipe', 'pipe'] });
  const send = connect(browser.stdio);
  scope.teardown(() => (void send('Browser.close'), once(browser, 'exit')));

  return async function openTab() {
    const { browserContextId } = await send('Target.createBrowserContext');
    const tab = { url: 'about:blank', browserContextId, width: 1280, height: 720 };
    const { targetId } = await send('Target.createTarget', tab);
    const { sessionId } = await send('Target.attachToTarget', { targetId, flatten: true });
    async function evaluate(code, argument) {
      const expression = `(${code})(${JSON.stringify(argument)})`;
      const params = { expression, awaitPromise: true, returnByValue: true };
      const { result, exceptionDetails } = await send('Runtime.evaluate', params, sessionId);
      if (exceptionDetails) throw new Error(result.description);
      return result.value;
    }
    async function goto(url) {
      await send('Page.navigate', { url }, sessionId);
      while ((await evaluate(() => document.readyState)) !== 'complete') await sleep(10);
    }
    return { goto, evaluate };
  };
}
