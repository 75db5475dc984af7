import { createServer } from 'node:http';
import { coldPage } from '../helpers/browser.js';
import { listen, serve, until } from '../helpers/server.js';

const ICON = '<svg xmlns="http://www.w3.org/2000/svg"><circle r="9" fill="red"/></svg>';

/** A small site on loopback. `hits` holds the paths that were asked for. */
export async function startSite(t) {
  const hits = [];
  let release;
  const held = new Promise((resolve) => (release = resolve));
  const server = createServer(async (request, response) => {
    const { pathname, search } = new URL(request.url, 'http://site');
    hits.push(pathname + search);
    if (pathname === '/slow') await held;
    if (pathname === '/icon.svg') return response.setHeader('content-type', 'image/svg+xml').end(ICON);
    if (pathname === '/file') {
      response.setHeader('content-type', 'text/html');
      return response.setHeader('content-disposition', 'attachment; filename="report.html"').end('twelve bytes');
    }
    if (pathname === '/login') response.setHeader('set-cookie', 'user=ada; Path=/');
    response.setHeader('content-type', 'text/html; charset=utf-8');
    response.end(`<!doctype html><title>&lt;b>${pathname}</title><link rel="icon" href="/icon.svg">
      <h1>${pathname}</h1><p>cookie: ${request.headers.cookie ?? 'none'}</p>
      <a href="/two">two</a> <a href="/file">file</a>
      <button onclick="history.pushState(0, '', '/pushed'); document.title = 'Pushed'">push</button>
      <button onclick="Promise.reject(new Error('lost promise')); throw new Error('<i>boom')">throw</button>`);
  });
  const port = await listen(t, server);
  return { url: `http://127.0.0.1:${port}`, port, hits, release };
}

/** A server for the front end. Bare needs no wasm, so it starts fastest. */
export function serveFrontEnd(t, settings = {}, options = {}) {
  return serve(t, { transport: 'bare', policy: { allowPrivate: true }, ...settings }, options);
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
