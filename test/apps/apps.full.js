import t from 'tap';
import { findBrowser, launchBrowser } from '../../dist/driver/browser.js';
import { closeContext, closePage } from '../../dist/driver/closing.js';
import { coldPage, launch, mountFrame } from '../helpers/browser.js';
import { serve } from '../helpers/server.js';
import { OPEN_POLICY } from '../helpers/site.js';
import { APPS } from './apps.js';
import { visitor } from './visitor.js';

/** Runs applications in one cold profile, each in a tab of its own that `prepare` turns into a visitor. */
async function runApps(t, browser, names, prepare) {
  const context = await browser.newContext();
  t.teardown(() => closeContext(context));
  for (const name of names) {
    await t.test(name, async (t) => {
      const page = await context.newPage();
      t.teardown(() => closePage(page));
      await APPS[name].drive(t, await prepare(page), await APPS[name].serve(t));
    });
  }
}

const ALL = Object.keys(APPS);
const except = (...names) => ALL.filter((name) => !names.includes(name));

await t.test('with no proxy, each application does what its driver expects', async (t) => {
  const rules = 'MAP * ~NOTFOUND, EXCLUDE 127.0.0.2, EXCLUDE 127.0.0.3, EXCLUDE ::1';
  const browser = await launchBrowser(findBrowser(), [`--host-resolver-rules=${rules}`, '--no-proxy-server']);
  t.teardown(() => browser.close());
  await runApps(t, browser, ALL, (page) => visitor(page, { proxied: false }));
});

const browser = await launch(t);
const server = await serve(t, { ...OPEN_POLICY, sessions: { enabled: true } });
const insecure = await serve(t, { ...OPEN_POLICY, publicUrl: 'http://proxy.test/' });

await t.test('the browser of the other cases cannot reach an application by itself', async (t) => {
  const { url } = await APPS.swagger.serve(t);
  t.equal((await fetch(url)).status, 200);
  await t.rejects((await coldPage(t, browser)).goto(url), /ERR_NAME_NOT_RESOLVED/);
});

// Every engine runs all that it can, and every transport carries them at least once.
const CASES = [
  { engine: 'scramjet', transport: 'libcurl' },
  { engine: 'scramjet', transport: 'bare' },
  { engine: 'ultraviolet', transport: 'epoxy' },
  { engine: 'isolated', transport: 'libcurl' },
  { engine: 'session' },
  // The login's library needs a secure context. A sandboxed page cannot reach into its frames.
  {
    engine: 'sandbox',
    url: insecure.url.replace('localhost', 'proxy.test'),
    apps: except('tinymce-framed', 'oidc-redirect', 'oidc-popup'),
  },
  { engine: 'sandbox', transport: 'bare', apps: ['oidc-redirect', 'oidc-popup'] },
];

for (const { url = server.url, apps = ALL, ...options } of CASES) {
  await t.test(Object.values(options).join(' over '), (t) =>
    runApps(t, browser, apps, async (page) => {
      await mountFrame(page, url, options);
      return visitor(page);
    }),
  );
}
