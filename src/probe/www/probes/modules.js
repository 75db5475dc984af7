/* global probe, site, same, eventually, next, add */

const runModule = (name) => next(add('script', { type: 'module', src: `/files/modules/${name}.js` }));

probe('modules.static', async () => {
  await runModule('main');
  await eventually(() => window.staticModule, ['leaf', 'leaf', site.origin]);
});

probe('modules.inline', () => eventually(() => window.inlineModule, ['leaf', site.origin]));

probe('modules.cycle', async () => {
  await runModule('even');
  await eventually(() => window.cycle, [true, 3]);
});

probe('modules.import-map', async () => {
  await runModule('uses-map');
  await eventually(() => window.mappedModules, ['mapped', 'leaf']);
});

probe('modules.top-level-await', async () => {
  await runModule('awaits');
  await eventually(() => window.awaited, { from: 'files' });
});

probe('modules.json', async () => {
  await runModule('json');
  await eventually(() => window.importedJson, { from: 'files' });
});

// Relative to this script, not to the page.
probe('modules.dynamic', async () => same((await import('../files/modules/leaf.js')).name, 'leaf'));

probe('modules.dynamic-from-module', async () => {
  const leaf = await import('/files/modules/leaf.js');
  same((await leaf.load('./mapped.js')).default, 'mapped');
});

probe('modules.dynamic-mapped', async () => same((await import('mapped')).default, 'mapped'));

probe('modules.one-instance', async () => {
  const [main, leaf] = await Promise.all([
    import('/files/modules/main.js'),
    import(`${site.origin}/files/modules/leaf.js`),
  ]);
  same(main.load === leaf.load, true);
});

probe('modules.meta', async () => {
  const leaf = await import('/files/modules/leaf.js');
  same(
    [leaf.url, leaf.resolve('../x.js')],
    [`${site.origin}/files/modules/leaf.js`, `${site.origin}/files/x.js`],
  );
});

probe('modules.blob', async () => {
  const blob = new Blob(['export default location.origin'], { type: 'text/javascript' });
  same((await import(URL.createObjectURL(blob))).default, site.origin);
});
