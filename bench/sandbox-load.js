// Page load with the sandbox engine against Scramjet: the same pages and transport, taken in turns.
// Usage: node bench/sandbox-load.js [rounds] [transport]
import { coldPage, launch, mountFrame } from '../test/helpers/browser.js';
import { serve } from '../test/helpers/server.js';
import { OPEN_POLICY } from '../test/helpers/site.js';
import { PAGES, servePages } from './sandbox/pages.js';
import { median, report, scoped } from './tools.js';

const [rounds = 9, transport = 'libcurl'] = process.argv.slice(2);

/** From the call to the page's load event. It then leaves, so that the page does not run beside the next. */
function timeLoad(page, url, idle) {
  return page.evaluate(
    async ([url, idle]) => {
      const began = performance.now();
      await window.frame.navigate_to(url);
      const ms = performance.now() - began;
      await window.frame.navigate_to(idle);
      return ms;
    },
    [url, idle],
  );
}

await scoped(async (scope) => {
  const [server, browser, site] = await Promise.all([
    serve(scope, OPEN_POLICY),
    launch(scope),
    servePages(scope),
  ]);
  const tabs = [];
  for (const engine of ['scramjet', 'sandbox']) {
    const page = await coldPage(scope, browser);
    await mountFrame(page, server.url, { engine, transport });
    tabs.push(page);
  }
  const rows = [];
  for (const [name, path] of Object.entries(PAGES)) {
    const times = tabs.map(() => []);
    for (let round = 0; round <= Number(rounds); round++) {
      for (const [at, page] of tabs.entries())
        times[at].push(await timeLoad(page, site + path, `${site}page`));
    }
    const [scramjet, sandbox] = times.map((all) => median(all.slice(1)));
    rows.push({
      page: name,
      'scramjet, ms': scramjet.toFixed(0),
      'sandbox, ms': sandbox.toFixed(0),
      ratio: (sandbox / scramjet).toFixed(2),
    });
  }
  report(`Page load over ${transport}, median of ${rounds} after one to warm up`, rows);
});
