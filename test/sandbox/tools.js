import { coldPage, inFrame, launch, mountFrame, navigate } from '../helpers/browser.js';
import { serve, until } from '../helpers/server.js';
import { OPEN_POLICY, site } from '../helpers/site.js';

/** The server under a name that is not a secure context. */
export const insecure = ({ url }) => url.replace('localhost', 'proxy.test');

/** A server and a browser for one test file. `open(t)` gives a cold page with a sandboxed frame. */
export async function setUp(t) {
  const [server, browser] = await Promise.all([
    serve(t, { ...OPEN_POLICY, publicUrl: 'http://proxy.test/' }),
    launch(t),
  ]);
  async function open(t, options = { transport: 'bare' }) {
    const page = await coldPage(t, browser);
    if (process.env.CONSOLE) page.on('console', (message) => console.error(message.text()));
    await mountFrame(page, insecure(server), { engine: 'sandbox', ...options });
    return drive(page);
  }
  return { server, browser, open };
}

function drive(page) {
  const run = (js) => inFrame(page, js);
  return {
    page,
    run,
    inside: page.frameLocator('iframe'),
    async go(url, form) {
      const failure = await navigate(page, url, form);
      if (failure) throw new Error(`${url} did not open: ${failure.message}`);
    },
    /** Waits for an expression of the page's to be truthy, across navigations. */
    wait: (js) => until(() => run(js).catch(() => false), js),
    events: (name) =>
      page.evaluate(
        (name) =>
          window.events.filter(([type]) => type === name).map(([, detail]) => detail.toJSON?.() ?? detail),
        name,
      ),
  };
}

/** One server under two names, which are two sites. */
export async function twoSites(t, routes) {
  const served = await site(t, routes);
  return { ...served, a: served.url, b: served.url.replace('127.0.0.1', 'localhost') };
}

export function reply(headers, body = '', status = 200) {
  return (_request, response) =>
    response.writeHead(status, { 'content-type': 'text/html', ...headers }).end(body);
}
