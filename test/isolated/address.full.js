// A hostile site tries to have its own content in the frame while the address bar names another site.
import t from 'tap';
import { coldPage, inFrame, launch, mountFrame, navigate } from '../helpers/browser.js';
import { serve, until } from '../helpers/server.js';
import { OPEN_POLICY, site } from '../helpers/site.js';

const PIXEL = Buffer.from('R0lGODlhAQABAAAAACH5BAEKAAEALAAAAAABAAEAAAICTAEAOw==', 'base64');
const image = (response) => response.writeHead(200, { 'content-type': 'image/gif' });
const server = await serve(t, OPEN_POLICY);
const victim = await site(t, {
  '/never': () => {},
  '/image': (_request, response) => image(response).end(PIXEL),
  '/endless': (_request, response) => image(response).write(PIXEL.subarray(0, 20)),
});
const hostile = await site(t);
const VICTIM = `http://localhost:${victim.port}`;
/** A document on a site's own host that has no runtime, and that the site can script. */
const SILENT = '/__proxyctl/link';

const browser = await launch(t);

async function visit(t) {
  const page = await coldPage(t, browser);
  page.setDefaultTimeout(15_000);
  await mountFrame(page, server.url, { engine: 'isolated', transport: 'bare' });
  await navigate(page, hostile.url);
  const frame = await (await page.$('body > iframe')).contentFrame();
  const host = new URL(frame.url()).origin;
  return {
    page,
    frame,
    host,
    link: page.frames().find((one) => one.url() === host + SILENT),
    state: () => page.evaluate(() => [window.frame.url.href, window.frame.error?.code]),
    at: (href) => page.waitForFunction((href) => window.frame.url.href === href, href),
    failure: () => page.waitForFunction(() => window.frame.error),
  };
}

await t.test('by a navigation that never arrives', async (t) => {
  const { page, state, at } = await visit(t);
  await inFrame(page, `void open('${VICTIM}/never', '_top')`);
  await until(() => victim.seen.some(({ url }) => url === '/never'));
  t.same(await state(), [hostile.url, undefined]);
  await inFrame(page, `void open('${VICTIM}/page', '_top')`);
  await at(`${VICTIM}/page`);
  t.equal(await inFrame(page, 'document.referrer'), hostile.url, 'one that arrives is shown');
});

await t.test("by loading a document with no runtime while the other site's image is expected", async (t) => {
  const { frame, host, state, failure } = await visit(t);
  await frame.evaluate(async (url) => {
    const child = document.body.appendChild(document.createElement('iframe'));
    await new Promise((onload) => Object.assign(child, { onload }).contentWindow.location.replace(url));
  }, `${host}/__proxyctl/go/any/self/${VICTIM}/image`);
  await frame.evaluate((path) => void (location.href = path), SILENT);
  await failure();
  t.same(await state(), [new URL(SILENT, hostile.url).href, 'left-proxy']);
});

for (const path of ['/page', '/image']) {
  await t.test(`by going back from ${path} to a document that never loads`, async (t) => {
    const { page, frame, host, link, state, failure } = await visit(t);
    await frame.evaluate((path) => void (location.href = path), SILENT);
    await frame.waitForURL(host + SILENT);
    await navigate(page, VICTIM + path);
    await page.evaluate(() => document.addEventListener('load', (event) => event.stopPropagation(), true));
    await link.evaluate(() => history.back());
    await frame.waitForURL(host + SILENT);
    await failure();
    t.equal((await state())[1], 'left-proxy');
  });
}

await t.test('an image that is in the frame is named, even while it loads, and stays so', async (t) => {
  const { page, state, at } = await visit(t);
  await inFrame(page, `void (location.href = '${VICTIM}/endless')`);
  await at(`${VICTIM}/endless`);
  await page.waitForTimeout(4500);
  t.same(await state(), [`${VICTIM}/endless`, undefined]);
  t.equal(await navigate(page, `${VICTIM}/image`), null);
  t.equal(await navigate(page, `${VICTIM}/endless`), null, 'also after another of its site');
});
