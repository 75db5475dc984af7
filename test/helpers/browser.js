import { findBrowser, launchBrowser } from '../../dist/driver/browser.js';
import { closeContext } from '../../dist/driver/closing.js';

/**
 * Names under `.test` lead to loopback, where they are not secure contexts. The probe site's name does not resolve,
 * so a request that escapes the proxy fails.
 */
export const LOOPBACK_ONLY = [
  '--host-resolver-rules=MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE *.localhost, EXCLUDE 127.0.0.1',
  '--no-proxy-server',
];

export function browserPath() {
  const path = findBrowser();
  if (!path)
    throw new Error('These tests need Chrome, Chromium or Edge. Install one, or set PROXYCTL_BROWSER.');
  return path;
}

/** A browser that can reach loopback and nothing else, closed with the test. */
export async function launch(t, args = []) {
  const browser = await launchBrowser(browserPath(), [...LOOPBACK_ONLY, ...args]);
  t.teardown(() => browser.close());
  return browser;
}

/** A page in a cold profile of its own. */
export async function coldPage(t, browser, options = {}) {
  const context = await browser.newContext(options);
  context.setDefaultTimeout(60_000);
  t.teardown(() => closeContext(context));
  return context.newPage();
}

/**
 * Puts a bare `ProxyFrame` on the server's origin, as `window.frame`. Its callbacks push
 * `[name, detail]` onto `window.events`.
 */
export async function mountFrame(page, serverUrl, options = {}) {
  const url = new URL('healthz', serverUrl);
  // Where the front end would move by itself.
  if (options.engine === 'isolated' && /^(localhost|127\.0\.0\.1)$/.test(url.hostname))
    url.hostname = 'proxy.localhost';
  await page.goto(url.href);
  await page.evaluate(async (options) => {
    const { ProxyFrame } = await import(new URL('proxyctl/client.js', location.href).href);
    const frame = (window.frame = new ProxyFrame(options));
    window.events = [];
    for (const name of ['navigate', 'load', 'url_change', 'error', 'notice', 'download']) {
      frame[`on_${name}`] = (detail) => window.events.push([name, detail ?? frame.url?.href]);
    }
    frame.iframe.style = 'width: 100%; height: 95vh; border: 0';
    document.body.replaceChildren(frame.iframe);
  }, options);
}

/** `page.evaluate` has no deadline of its own. */
function inTime(work, what) {
  let timer;
  const late = new Promise((_resolve, reject) => {
    timer = setTimeout(() => reject(new Error(`Gave up waiting for: ${what.slice(0, 200)}`)), 120_000);
  });
  return Promise.race([work, late]).finally(() => clearTimeout(timer));
}

/** Navigates the mounted frame. Gives null, or the failure as `{ layer, code, message, fix }`. */
export function navigate(page, url, form) {
  const arrival = page.evaluate(
    ([url, form]) =>
      window.frame.navigate_to(url, form).then(
        () => null,
        (error) => error.toJSON?.() ?? Promise.reject(error),
      ),
    [url, form],
  );
  return inTime(arrival, url);
}

/** Runs JavaScript inside the proxied page. */
export function inFrame(page, js) {
  return inTime(
    page.evaluate((js) => window.frame.eval_js(js), js),
    js,
  );
}
