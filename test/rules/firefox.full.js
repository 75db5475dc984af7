// The rules that rest on what a service worker is told, which differs between browsers.
import t from 'tap';
import { coldPage, launch } from '../helpers/browser.js';
import { openInFirefox } from '../helpers/firefox.js';
import { needs } from '../helpers/programs.js';
import { serveSessions } from '../helpers/sessions.js';
import { compare, runProbes } from './run.js';
import { ruleSites } from './site.js';

process.env.RULES ??= 'cors: (a resp|modes)|headers: a (form|frame)|method and body|targetOrigin|HttpOnly';

let expected;
await t.test('with no proxy, in Chromium', async (t) => {
  const page = await coldPage(t, await launch(t));
  const [go, run] = [(url) => page.goto(url), (js) => page.evaluate(js)];
  expected = await runProbes({ sites: await ruleSites(t), go, run });
  t.match(expected['redirects: method and body'].at(-1), ['PUT', 'x']);
});

await t.test('in Firefox', needs('firefox-esr'), async (t) => {
  const evaluate = await openInFirefox(t, `${(await serveSessions(t)).url}proxyctl/licences.txt`);
  const call = (method) => (argument) => evaluate(`frame.${method}(${JSON.stringify(argument)})`);
  for (const engine of ['scramjet', 'ultraviolet']) {
    await evaluate(`import('/proxyctl/client.js').then(({ ProxyFrame }) => {
      window.frame = new ProxyFrame({ engine: '${engine}', transport: 'bare' });
      document.body.replaceChildren(frame.iframe);
    })`);
    const visitor = { sites: await ruleSites(t), go: call('navigate_to'), run: call('eval_js') };
    await t.test(engine, async (t) => compare(t, engine, await runProbes(visitor), expected));
  }
});
