import t from 'tap';
import { serveFrontEnd, shows, view, visitor } from '../front-end/tools.js';
import { launch } from '../helpers/browser.js';
import { site } from '../helpers/site.js';
import { reply } from './tools.js';

const EDITOR = `<h1>Editor</h1><iframe></iframe><output></output><script>
  const box = frames[0].document.body.appendChild(frames[0].document.createElement('textarea'));
  box.oninput = () => (document.querySelector('output').value = box.value + ', by ' + document.cookie);
</script>`;

t.test('a visitor takes the engine that is offered, and is still logged in', async (t) => {
  const { url } = await site(t, {
    '/login': reply({ 'set-cookie': 'user=ada', location: '/editor' }, '', 302),
    '/editor': EDITOR,
  });
  const server = await serveFrontEnd(t);
  const page = await visitor(t, await launch(t));
  await page.goto(`${server.url}?engine=sandbox&url=${url}login`);
  await shows(page, 'Editor');
  const offer = page.locator('[data-code=engine-limit]');
  t.match(await offer.textContent(), /reach into another frame.*Try the \w+ engine/);
  await Promise.all([page.waitForEvent('framedetached'), offer.getByText('Try the').click()]);
  await page.locator('main iframe:not([sandbox]), main iframe[sandbox*=same-origin]').waitFor();
  await view(page).frameLocator('iframe').locator('textarea').fill('text');
  t.equal(await view(page).locator('output').textContent(), 'text, by user=ada');
  t.equal(await offer.count(), 0);
});
