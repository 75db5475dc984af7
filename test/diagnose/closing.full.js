import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { closeContext, closePage } from '../../dist/driver/closing.js';
import { coldPage, launch } from '../helpers/browser.js';
import { listen } from '../helpers/server.js';

const FORM = `<form method="post"><button>Save</button></form><iframe srcdoc="text"></iframe>
<script>onbeforeunload = () => {}</script>`;

const site = createServer((request, response) => {
  const posted = request.method === 'POST';
  response.setHeader('content-type', posted ? 'application/json' : 'text/html');
  response.end(posted ? '{}' : FORM);
  if (posted) site.emit('posted');
});
const port = await listen(t, site);
const browser = await launch(t);

for (const [what, close] of [
  ['page', closePage],
  ['context', (page) => closeContext(page.context())],
]) {
  await t.test(`a ${what} closes while a page with a beforeunload handler navigates`, async (t) => {
    // The request to close has to fall between the response and the new document.
    for (const lag of [0, 2, 4, 8]) {
      const page = await coldPage(t, browser);
      await page.goto(`http://127.0.0.1:${port}/`);
      await Promise.all([once(site, 'posted'), page.evaluate('document.forms[0].submit()')]);
      await sleep(lag);
      await close(page);
      t.ok(page.isClosed(), `${lag} ms after the response`);
    }
  });
}
