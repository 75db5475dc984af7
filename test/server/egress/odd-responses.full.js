// The table that our HTTP client is held to, against the browser that it imitates.
import t from 'tap';
import { coldPage, launch } from '../../helpers/browser.js';
import { ODD_RESPONSES, serveOddResponse } from '../../helpers/odd-responses.js';
import { target } from '../../helpers/relays.js';

t.test('Chromium reads the odd responses as the table says', async (t) => {
  const page = await coldPage(t, await launch(t));
  await page.goto(`http://127.0.0.1:${await target(t, serveOddResponse)}/`);
  const read = (index) =>
    fetch(`/${index}`)
      .then(async (response) => [await response.text(), response.headers.get('x-a')])
      .catch(() => [null, null]);
  for (const [index, [name, , body, header = null]] of ODD_RESPONSES.entries())
    t.strictSame(await page.evaluate(read, index), [body, header], name);
});
