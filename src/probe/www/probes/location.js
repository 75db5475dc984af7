/* global probe, site, same, add, act */

probe('location.parts', () => {
  const real = new URL(site.href);
  for (const part of ['href', 'origin', 'protocol', 'host', 'hostname', 'port', 'pathname', 'search']) {
    same(location[part], real[part]);
  }
});

probe('location.document', () => {
  same(
    [document.URL, document.documentURI, document.baseURI, document.location.href],
    Array(4).fill(site.href),
  );
  same([document.domain, window.origin], [new URL(site.origin).hostname, site.origin]);
});

probe('location.aliases', () => {
  const view = document.defaultView;
  const key = ['loc', 'ation'].join('');
  same(
    [self.location.href, globalThis.location.href, view.location.href, window[key].href],
    Array(4).fill(site.href),
  );
});

probe('location.destructured', () => {
  const { location: here } = window;
  const { origin } = location;
  same([here.href, origin, { location }.location.href], [site.href, site.origin, site.href]);
});

probe('location.as-text', () => {
  same(
    [`${location}`, location + '', new URL('/x', location).href],
    [site.href, site.href, `${site.origin}/x`],
  );
});

// Routers keep their own things under the names that a rewriter looks for.
probe('location.namesakes', () => {
  const route = { location: 'home', top: 1, parent: null };
  route.location += '/away';
  route.top++;
  const local = (location, top) => [location, top];
  same([route, local('a', 'b')], [{ location: 'home/away', top: 2, parent: null }, ['a', 'b']]);
  same(Object.keys(route), ['location', 'top', 'parent']);
});

probe('location.top', () => {
  same([top === self, window.parent === window, window.top.location.href], [true, true, site.href]);
});

probe('location.anchor', () => {
  const link = add('a', { href: '/a/b?c=d#e' });
  same(
    [link.href, link.origin, link.pathname, link.search, link.hash],
    [`${site.origin}/a/b?c=d#e`, site.origin, '/a/b', '?c=d', '#e'],
  );
});

probe('location.base', async () => {
  const base = `${site.origin}/files/`;
  same(await act('base', '/frames/base.html'), [base, `${base}x?y`, ['base'], { from: 'files' }]);
});
