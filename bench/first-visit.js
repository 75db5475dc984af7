// Bytes on the wire from a cold profile to the first proxied page, and again on a second visit.
// Counted by a TCP pipe in front of the server: every byte that it sends, headers and relays included.
// Usage: node bench/first-visit.js [engine]
import net from 'node:net';
import { TRANSPORTS } from '../dist/protocol/names.js';
import { coldPage, launch } from '../test/helpers/browser.js';
import { listen, serve, until } from '../test/helpers/server.js';
import { OPEN_POLICY, PAIRS, site } from '../test/helpers/site.js';
import { stockSite, stockVisit } from '../test/helpers/stock.js';
import { report, scoped } from './tools.js';

async function meter(scope, port) {
  const counter = { bytes: 0 };
  const pipe = net.createServer((client) => {
    const server = net.connect(port, '127.0.0.1').on('data', (chunk) => (counter.bytes += chunk.length));
    client
      .on('error', () => server.destroy())
      .pipe(server)
      .on('error', () => client.destroy())
      .pipe(client);
  });
  return Object.assign(counter, { url: `http://localhost:${await listen(scope, pipe)}/` });
}

async function twoVisits(browser, start, visit) {
  return scoped(async (scope) => {
    const wire = await meter(scope, (await start(scope)).port);
    const page = await coldPage(scope, browser);
    const kib = [];
    for (let round = 0; round < 2; round++) {
      wire.bytes = 0;
      await visit(page, wire.url);
      // The browser checks its worker for an update a moment after a page has loaded.
      await page.waitForTimeout(2500);
      kib.push(wire.bytes / 1024);
      await page.goto('about:blank');
      // A visitor who comes back finds the worker stopped, and its memory gone.
      const devtools = await page.context().newCDPSession(page);
      await devtools.send('ServiceWorker.enable');
      await devtools.send('ServiceWorker.stopAllWorkers');
    }
    return kib;
  });
}

await scoped(async (scope) => {
  const [browser, target] = [await launch(scope), await site(scope)];
  const pairs = [...TRANSPORTS.map((transport) => ({ engine: 'isolated', transport })), ...PAIRS];
  const rows = [];
  for (const pair of pairs.filter(({ engine }) => engine === (process.argv[2] ?? engine))) {
    const ours = await twoVisits(
      browser,
      (inner) => serve(inner, { ...OPEN_POLICY, ...pair }),
      async (page, url) => {
        await page.goto(url);
        await page.locator('#address').fill(target.url);
        await page.keyboard.press('Enter');
        await until(() =>
          page
            .frames()[1]
            ?.evaluate(() => document.title === '/')
            .catch(() => false),
        );
      },
    );
    const stock =
      pair.engine !== 'isolated' &&
      (await twoVisits(
        browser,
        (inner) => stockSite(inner, pair),
        async (page, url) => {
          await page.goto(url);
          await stockVisit(page, target.url);
        },
      ));
    rows.push({
      Engine: pair.engine,
      Transport: pair.transport,
      'First visit, KiB': ours[0].toFixed(0),
      'Stock, KiB': stock ? stock[0].toFixed(0) : '',
      'Of stock': stock ? `${(ours[0] / stock[0]).toFixed(2)}x` : '',
      'Second visit, KiB': ours[1].toFixed(1),
    });
  }
  report('From a cold profile to the first proxied page', rows);
});
