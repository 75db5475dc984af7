/* global probeAlone, site, same, next, add, getJson */

async function thenRestore(run) {
  try {
    await run();
  } finally {
    history.replaceState(null, '', site.href);
  }
}

probeAlone('history.push', () =>
  thenRestore(async () => {
    history.pushState({ n: 1 }, '', '/files/page?x=1');
    same([location.href, history.state], [`${site.origin}/files/page?x=1`, { n: 1 }]);
    same(await getJson('data.json'), { from: 'files' });
  }),
);

probeAlone('history.replace', () =>
  thenRestore(() => {
    history.replaceState('a', '', '?replaced');
    history.replaceState('b', '');
    same([location.href, history.state], [`${site.origin}/run?replaced`, 'b']);
  }),
);

probeAlone('history.back', () =>
  thenRestore(async () => {
    history.pushState('first', '', '/first');
    history.pushState('second', '', '/second');
    history.back();
    const { state } = await next(window, 'popstate');
    same([state, location.pathname], ['first', '/first']);
  }),
);

probeAlone('history.hash', () =>
  thenRestore(async () => {
    const changed = next(window, 'hashchange');
    location.hash = '#/route?a=b';
    const { newURL } = await changed;
    same(
      [location.hash, location.href, newURL],
      ['#/route?a=b', `${site.href}#/route?a=b`, `${site.href}#/route?a=b`],
    );
  }),
);

probeAlone('history.hash-link', () =>
  thenRestore(async () => {
    const changed = next(window, 'hashchange');
    const target = add('b', { id: 'part-é' });
    add('a', { href: '#part-é' }).click();
    await changed;
    same([location.href, target.matches(':target')], [`${site.href}#part-%C3%A9`, true]);
  }),
);
