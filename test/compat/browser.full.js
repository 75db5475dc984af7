// The release's projects and commands, where they need a browser.
import t from 'tap';
import { PROBE_URL } from '../../dist/protocol/names.js';
import { coldPage, launch } from '../helpers/browser.js';
import { serve } from '../helpers/server.js';
import { checkDoctor } from './doctor.js';
import { fixture, today, withStandIns } from './release.js';
import { testSurface } from './surface/index.js';

t.test("the release's front ends browse", async (t) => {
  const browser = await launch(t);
  const boxes = { browser: '#address', minimal: '#address', classic: '#urlInput', adopted: '#address' };
  for (const [template, box] of Object.entries(boxes)) {
    await t.test(template, async (t) => {
      const server = await serve(t, {}, { files: withStandIns(fixture(`projects/${template}`)) });
      const page = await coldPage(t, browser);
      await page.goto(server.url);
      await page.fill(box, `${PROBE_URL}echo?${template}`);
      await page.press(box, 'Enter');
      t.match(
        await page.frameLocator('iframe').getByText(`/echo?${template}`).first().textContent(),
        '"GET"',
      );
    });
  }
});

t.test('inspect', (t) => testSurface(t, today, ['browser-json']));

t.test("the doctor's JSON", (t) => checkDoctor(t, 'doctor/browser', []));
