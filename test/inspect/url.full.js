import t from 'tap';
import { coldPage, launch, mountFrame, navigate } from '../helpers/browser.js';
import { cli } from '../helpers/cli.js';
import { serve, tempDir } from '../helpers/server.js';
import { OPEN_POLICY, site } from '../helpers/site.js';
import { stockSite } from '../helpers/stock.js';

const empty = tempDir(t);
const json = async (args, cwd = empty) =>
  JSON.parse((await cli(['inspect', 'url', ...args, '--json'], { cwd })).stdout);

t.test('agrees with the real engines', async (t) => {
  const browser = await launch(t);
  const destination = await site(t);
  const plainUrl = new URL(
    'pä th/100%25?q=a+b&next=https%3A%2F%2Fexample.org%2F#frag%20ment',
    destination.url,
  ).href;

  for (const [engine, codec] of [
    ['scramjet', 'url'],
    ['scramjet', 'base64'],
    ['ultraviolet', 'xor'],
    ['ultraviolet', 'plain'],
    ['session'],
  ]) {
    await t.test(`${engine} ${codec ?? 'shuffled'}`, async (t) => {
      const settings = codec ? { [engine]: { codec } } : { sessions: { enabled: true } };
      const server = await serve(t, { ...OPEN_POLICY, ...settings, basePath: '/web/' });
      const page = await coldPage(t, browser);
      await mountFrame(page, server.url, { engine, transport: 'bare' });
      t.equal(await navigate(page, plainUrl), null);
      const real = page.mainFrame().childFrames()[0].url();
      const session = codec ? [] : ['--session', await page.evaluate(() => window.frame.session)];
      t.equal((await json([plainUrl, '--server', server.url, '--engine', engine, ...session])).proxied, real);
      t.has(await json([real, '--server', server.url]), {
        ok: true,
        engine,
        codec: codec ?? 'shuffle',
        url: plainUrl,
      });
      if (codec) return;
      t.has(await json([real], server.dir), { ok: true, url: plainUrl }, "from the project's store");
      t.match(await json([real]), { ok: false, engine: 'session', problems: [{ code: 'no-dictionary' }] });
    });
  }

  for (const engine of ['scramjet', 'ultraviolet']) {
    await t.test(`stock ${engine}`, async (t) => {
      const stock = await stockSite(t, { engine });
      const page = await coldPage(t, browser);
      await page.goto(stock.url);
      const real = new URL(await page.evaluate(`proxied(${JSON.stringify(plainUrl)})`), stock.url).href;
      t.equal((await json([plainUrl, '--server', stock.url])).proxied, real);
      t.has(await json([real, '--server', stock.url]), { ok: true, engine, url: plainUrl });
    });
  }
});
