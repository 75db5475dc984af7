import t from 'tap';
import { APPS } from '../helpers/apps.js';
import { coldPage, launch, mountFrame } from '../helpers/browser.js';
import { serveSessions } from '../helpers/sessions.js';

const browser = await launch(t);
const server = await serveSessions(t);

for (const app of APPS) {
  await t.test(app.name, async (t) => {
    const page = await coldPage(t, browser);
    await mountFrame(page, server.url, { engine: 'session' });
    await app.drive(t, page, await app.serve(t));
  });
}
