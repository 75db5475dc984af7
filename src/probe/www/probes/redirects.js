/* global probe, site, same, rejects, next, add, getJson, inFrame */

const redirect = (status, to) => `/redirect?status=${status}&to=${encodeURIComponent(to)}`;

probe('redirects.followed', async () =>
  same((await getJson(redirect(302, '/echo?moved'))).url, '/echo?moved'),
);

probe('redirects.final-url', async () => {
  const { url, redirected } = await fetch(redirect(301, redirect(302, `${site.origin}/echo?end`)));
  same([url, redirected], [`${site.origin}/echo?end`, true]);
});

probe('redirects.post-becomes-get', async () => {
  const { method, body } = await getJson(redirect(303, '/echo'), { method: 'POST', body: 'dropped' });
  same([method, body], ['GET', '']);
});

probe('redirects.post-is-kept', async () => {
  for (const status of [307, 308]) {
    const { method, body } = await getJson(redirect(status, '/echo'), { method: 'POST', body: 'kept' });
    same([method, body], ['POST', 'kept']);
  }
});

probe('redirects.other-origin', async () => {
  same((await getJson(redirect(302, `${site.other}/echo`))).headers.host, new URL(site.other).host);
});

probe('redirects.manual', async () => {
  same((await fetch(redirect(302, '/echo'), { redirect: 'manual' })).type, 'opaqueredirect');
});

probe('redirects.loop', () => rejects(fetch('/loop'), 'TypeError'));

probe('redirects.image', async () => {
  const image = add('img', { src: redirect(302, 'image.png?w=51') });
  await next(image);
  same(image.naturalWidth, 51);
});

// Its imports are relative to where it ends up, as on every package CDN.
probe('redirects.module', async () =>
  same((await import(redirect(302, '/files/modules/odd.js?moved'))).odd(3), true),
);

probe('redirects.page', async () => {
  const { href, url } = await inFrame((id) => ({ src: redirect(302, `/landed?id=${id}`) }));
  same(href, site.origin + url);
});
