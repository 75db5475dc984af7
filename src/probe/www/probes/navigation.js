/* global probe, site, same, add, act */

async function landsAt(action, pattern) {
  const { href } = await act(action);
  same(href.replace(/id=\w+/, 'id'), site.origin + pattern);
}

probe('navigation.assign', () => landsAt('assign', '/landed?id'));

probe('navigation.replace', () => landsAt('replace', '/landed?id'));

probe('navigation.set-href', () => landsAt('setHref', '/landed?id#part'));

probe('navigation.set-location', () => landsAt('setLocation', '/landed?id'));

probe('navigation.set-search', async () => same(await act('setSearch'), `${site.origin}/frames/act.html`));

probe('navigation.reload', async () => same(await act('reload'), 'reloaded'));

probe('navigation.window-open', () => landsAt('open', '/landed?id'));

probe('navigation.link', () => landsAt('link', '/landed?from=link&id'));

probe('navigation.javascript-link', () => landsAt('scriptLink', '/landed?id'));

probe('navigation.referrer', async () => {
  const { headers, referrer } = await act('assign');
  same(
    [headers.referer, referrer].map((url) => String(url).split('?')[0]),
    Array(2).fill(`${site.origin}/frames/act.html`),
  );
});

probe('navigation.meta-refresh', async () => {
  const frame = add('iframe', { src: '/frames/refresh.html' });
  const { href } = await new Promise((resolve) => {
    addEventListener('message', ({ data }) => data && data.id === 'refresh' && resolve(data.value));
  });
  frame.remove();
  same(href, `${site.origin}/landed?id=refresh`);
});
