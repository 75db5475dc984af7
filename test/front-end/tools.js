import { coldPage } from '../helpers/browser.js';
import { serve, until } from '../helpers/server.js';
import { OPEN_POLICY, site } from '../helpers/site.js';

const ICON = '<svg xmlns="http://www.w3.org/2000/svg"><circle r="9" fill="red"/></svg>';

function respond(request, response) {
  const [path] = request.url.split('?');
  if (path === '/login') response.setHeader('set-cookie', 'user=ada; Path=/');
  response.setHeader('content-type', 'text/html; charset=utf-8');
  response.end(`<!doctype html><title>&lt;b>${path}</title><link rel="icon" href="/icon.svg">
    <h1>${path}</h1><p>cookie: ${request.headers.cookie ?? 'none'}</p>
    <a href="/two">two</a> <a href="/file">file</a> <a href="mailto:ada@example.com">mail</a>
    <button onclick="history.pushState(0, '', '/pushed'); document.title = 'Pushed'">push</button>
    <button onclick="Promise.reject(new Error('lost promise')); throw new Error('<i>boom')">throw</button>`);
}

/** A site whose every page is headed with its path. `/slow` waits for `release()`. */
export async function startSite(t, tls) {
  let release;
  const held = new Promise((resolve) => (release = resolve));
  const attachment = {
    'content-type': 'text/html',
    'content-disposition': 'attachment; filename="report.html"',
  };
  const routes = {
    '/slow': (...exchange) => held.then(() => respond(...exchange)),
    '/icon.svg': (_request, response) =>
      response.writeHead(200, { 'content-type': 'image/svg+xml' }).end(ICON),
    '/file': (_request, response) => response.writeHead(200, attachment).end('twelve bytes'),
  };
  const { url, port, seen } = await site(
    t,
    new Proxy(routes, { get: (known, path) => known[path] ?? respond }),
    tls,
  );
  return {
    url: url.slice(0, -1),
    port,
    seen,
    release,
    saw: (path) => seen.some((request) => request.url === path),
  };
}

/** A server for the front end. Bare needs no wasm, so it starts fastest. */
export function serveFrontEnd(t, settings = {}, options = {}) {
  return serve(t, { transport: 'bare', ...OPEN_POLICY, ...settings }, options);
}

/** A cold page. The test fails if the front end's own scripts throw. */
export async function visitor(t, browser, options) {
  const page = await coldPage(t, browser, options);
  page.on('pageerror', (error) => /\/(js|panels)\/[\w-]+\.js/.test(error.stack) && t.error(error));
  return page;
}

export const view = (page) => page.frameLocator('main iframe');

/** Waits until the frame shows a page with this heading, and the front end has stopped loading. */
export async function shows(page, heading) {
  await view(page).getByRole('heading', { name: heading, exact: true }).waitFor();
  await page.locator('#loading').waitFor({ state: 'hidden' });
}

export async function openHome(page, url) {
  await page.goto(url);
  await shows(page, 'proxyctl');
}

export async function logIn(page, password) {
  await page.fill('input[type=password]', password);
  await page.keyboard.press('Enter');
}

/** Opens the home page through the gate, and then lets the login lapse. */
export async function openLapsed(page, url, password) {
  await page.goto(url);
  await logIn(page, password);
  await shows(page, 'proxyctl');
  await page.context().clearCookies();
}

export async function type(page, text) {
  await page.fill('#address', text);
  await page.press('#address', 'Enter');
}

export async function openPanel(page, name) {
  await page.click('#more');
  await page.locator('#menu').getByRole('button', { name }).click();
  await page.locator('#panel').getByRole('heading', { name }).waitFor();
}

/** The error page's layer, once it shows. */
export const failedLayer = (page) => page.locator('#error:visible').getAttribute('data-layer');

/** Waits for an element's text to match, and gives the text. */
export function textOf(page, selector, pattern = /./) {
  const matching = async () => {
    const text = await page.textContent(selector);
    return pattern.test(text) && text;
  };
  return until(matching, `${selector} to match ${pattern}`, 60_000);
}
