// What Chromium reads from a response that breaks the rules, a page reads too, whatever carries it.
import t from 'tap';
import { TRANSPORTS } from '../../dist/protocol/names.js';
import { coldPage, inFrame, launch, mountFrame, navigate } from '../helpers/browser.js';
import { ODD_RESPONSES, serveOddResponse } from '../helpers/odd-responses.js';
import { target } from '../helpers/relays.js';
import { serve } from '../helpers/server.js';
import { OPEN_POLICY } from '../helpers/site.js';

const browser = await launch(t);
const server = await serve(t, OPEN_POLICY);

const read = (index) =>
  fetch(`/${index}`, { signal: AbortSignal.timeout(5000) })
    .then(async (response) => [await response.text(), response.headers.get('x-a')])
    .catch(({ name }) => (name === 'TypeError' ? [null, null] : name));

for (const transport of TRANSPORTS) {
  await t.test(transport, async (t) => {
    const page = await coldPage(t, browser);
    await mountFrame(page, server.url, { engine: 'ultraviolet', transport });
    t.equal(await navigate(page, `http://127.0.0.1:${await target(t, serveOddResponse)}/`), null);
    for (const [index, [name, , body, header = null]] of ODD_RESPONSES.entries())
      t.equal(
        JSON.stringify(await inFrame(page, `(${read})(${index})`)),
        JSON.stringify([body, header]),
        name,
      );
  });
}
