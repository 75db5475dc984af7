import t from 'tap';
import { PROBE_URL } from '../../dist/protocol/names.js';
import { coldPage, launch, mountFrame } from '../helpers/browser.js';
import { openInFirefox } from '../helpers/firefox.js';
import { checkAgainstKnown, READ_RESULTS, runProbes } from '../helpers/probes.js';
import { needs } from '../helpers/programs.js';
import { serve, until } from '../helpers/server.js';

const server = await serve(t);

for (const transport of ['epoxy', 'bare']) {
  await t.test(`the probes over ${transport}`, async (t) => {
    const page = await coldPage(t, await launch(t));
    await mountFrame(page, server.url, { engine: 'isolated', transport });
    checkAgainstKnown(t, 'isolated', transport, await runProbes(page));
  });
}

await t.test('the probes in Firefox, by a link to localhost', needs('firefox-esr'), async (t) => {
  const link = new URLSearchParams({ engine: 'isolated', url: `${PROBE_URL}run` });
  const evaluate = await openInFirefox(t, `${server.url}?${link}`);
  const read = `import('/js/proxy.js').then(({ frame }) => frame.eval_js(${JSON.stringify(READ_RESULTS)})).catch(() => '')`;
  const results = JSON.parse(await until(() => evaluate(read).catch(() => ''), 'the results', 120_000));
  t.equal(await evaluate('location.hostname'), 'proxy.localhost');
  checkAgainstKnown(t, 'isolated', 'libcurl', results);
});
