import t from 'tap';
import { coreProbeNames, probeNames } from '../../dist/probe/catalog.js';
import { listenProbeSite } from '../../dist/probe/site.js';
import { coldPage, launch } from '../helpers/browser.js';
import { READ_RESULTS } from '../helpers/probes.js';

const browser = await launch(t);
const site = await listenProbeSite();
t.teardown(site.close);
const insecure = site.url.replace('127.0.0.1', 'probe.test');

async function run(page, url) {
  await page.goto(url);
  await page.waitForFunction(() => document.title === 'done', null, { timeout: 300_000, polling: 200 });
  return JSON.parse(await page.evaluate(READ_RESULTS));
}

const failures = (results) => results.filter(({ ok }) => !ok).map(({ name, detail }) => `${name}: ${detail}`);

for (const [where, url] of [
  ['an insecure origin', insecure],
  ['a loopback address', site.url],
]) {
  await t.test(`with no proxy, every probe passes on ${where}`, async (t) => {
    const page = await coldPage(t, browser);
    const results = await run(page, `${url}run`);
    t.strictSame(failures(results), []);
    t.strictSame(
      results.map(({ name }) => name),
      probeNames(),
    );
    t.equal(await page.evaluate('isSecureContext'), url === site.url);
  });
}

await t.test('the core set, and probes chosen by name or kind', async (t) => {
  const page = await coldPage(t, browser);
  const passed = async (query) =>
    (await run(page, `${insecure}run?${query}`)).filter(({ ok }) => ok).map(({ name }) => name);
  t.strictSame(await passed('set=core'), coreProbeNames());
  t.strictSame(await passed('only=eventsource,xhr.get'), [
    'eventsource.messages',
    'eventsource.reconnects',
    'xhr.get',
  ]);
});

await t.test('a lost request, a stuck one and a lost script each fail their own probes only', async (t) => {
  const page = await coldPage(t, browser);
  await page.route('**/image.png?w=34', (route) => route.abort());
  await page.route('**/headers', () => {});
  await page.route('**/probes/ranges.js', (route) => route.abort());
  const only = 'images.constructor,location.parts,ranges.middle,xhr.get';
  t.strictSame(failures(await run(page, `${insecure}run?only=${only}&deadline=4`)), [
    'images.constructor: "error" came before "load"',
    'ranges.middle: /probes/ranges.js did not run',
    'xhr.get: no result before the deadline',
  ]);
});
