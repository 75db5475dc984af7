/* global probe, site, same, eventually, next, byId, add, unique, act, sharedConstant */

probe('scripts.order', () =>
  eventually(() => window.order, ['inline', 'external', 'after', 'deferred', 'ready', 'load']),
);

probe('scripts.absolute', () => same(window.absoluteRan, site.origin));

probe('scripts.document-write', () => same(window.writtenRan, site.origin));

probe('scripts.shared-globals', () => same([sharedConstant, 'sharedConstant' in window], ['shared', false]));

probe('scripts.data-block', () =>
  same(JSON.parse(byId('script-data').textContent), { location: 'top.location' }),
);

probe('scripts.added', async () => {
  await next(add('script', { src: `${site.origin}/files/added.js` }));
  same(window.addedRan, site.origin);
});

probe('scripts.added-inline', () => {
  add('script', { textContent: 'window.byContent = location.origin' });
  add('script', { text: 'window.byText = location.origin' });
  same([window.byContent, window.byText], [site.origin, site.origin]);
});

probe('scripts.other-origin', async () => {
  await next(add('script', { src: `${site.other}/files/other.js` }));
  same(window.otherRan, site.origin);
});

// Bundlers find their other chunks from this.
probe('scripts.current-script', async () => {
  await next(add('script', { src: '/files/count.js?mine' }));
  same(window.counted, ['mine']);
});

probe('scripts.missing', () => next(add('script', { src: '/files/absent.js' }), 'error'));

probe('scripts.integrity', async () => {
  const script = document.createElement('script');
  script.integrity = 'sha256-hH5YwVfHkOscAcSGBzdmKWUosM11DqxygFCGQcWhiGA=';
  script.src = '/files/checked.js';
  await next(byId('stage').appendChild(script));
  same(window.checkedRan, site.origin);
});

probe('scripts.blob', async () => {
  const blob = new Blob(['window.blobRan = location.origin'], { type: 'text/javascript' });
  await next(add('script', { src: URL.createObjectURL(blob) }));
  same(window.blobRan, site.origin);
});

probe('scripts.handler-attribute', () => {
  byId('script-handler').click();
  same(byId('script-handler').title, `${site.origin} click`);
});

probe('scripts.eval', () =>
  same([eval('location.href'), (0, eval)('location.href'), window.eval('1 + 1')], [site.href, site.href, 2]),
);

probe('scripts.eval-scope', () => {
  const local = unique();
  same(eval('local'), local);
});

probe('scripts.function', () => {
  same(
    [new Function('a', 'return a + location.href')('at '), Function('return this')() === window],
    [`at ${site.href}`, true],
  );
});

probe('scripts.timer-text', () => {
  setTimeout('window.timerRan = location.origin');
  return eventually(() => window.timerRan, site.origin);
});

probe('scripts.recent-syntax', async () => {
  await next(add('script', { src: '/files/syntax.js' }));
  same(window.recentSyntax, [true, site.origin, 1000, '18446744073709551616', true, [1, 2]]);
});

probe('scripts.wasm', async () => {
  const { instance } = await WebAssembly.instantiateStreaming(fetch('/adder.wasm'));
  same(instance.exports.add(40, 2), 42);
});

probe('scripts.under-policy', async () => same(await act('href', '/guarded'), `${site.origin}/guarded`));
