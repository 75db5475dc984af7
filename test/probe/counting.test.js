// A probe that is not counted cannot fail.
import { runInNewContext } from 'node:vm';
import t from 'tap';
import { probeNames } from '../../dist/probe/catalog.js';
import { siteFiles } from '../../dist/probe/files.js';
import { checkAgainstKnown, knownFailures, runProbes } from '../helpers/probes.js';

t.test("the catalog has every probe that the site's scripts register", async (t) => {
  const registered = [];
  const probe = (name) => registered.push(name);
  // The scripts only declare things until a probe runs, so any other global may be a dummy.
  const dummy = new Proxy(function () {}, {
    get: (_, key) => (key === Symbol.toPrimitive ? () => '' : dummy),
    apply: () => dummy,
    construct: () => dummy,
  });
  const scope = new Proxy(
    { probe, probeAlone: probe },
    { has: () => true, get: (own, key) => (key === Symbol.unscopables ? undefined : (own[key] ?? dummy)) },
  );
  for (const [path, text] of siteFiles())
    if (/^\/probes\/.*\.js$/.test(path)) runInNewContext(`with (scope) {${text}\n}`, { scope }, path);
  t.strictSame(registered, probeNames());
});

t.test('the comparison with the known failures', async (t) => {
  const known = knownFailures.filter(({ engines }) => engines.includes('scramjet')).map(({ probe }) => probe);
  const right = probeNames().map((name) => ({ name, ok: !known.includes(name), detail: '' }));
  const flipped = (name) => right.map((one) => (one.name === name ? { ...one, ok: !one.ok } : one));
  function accepts(results) {
    let same = true;
    const judge = { strictSame: (found, wanted) => (same &&= String(found) === String(wanted)) };
    checkAgainstKnown(judge, 'scramjet', 'bare', results);
    return same;
  }
  t.ok(accepts(right));
  t.notOk(accepts(right.slice(1)), 'a missing probe');
  t.notOk(accepts([right[1], ...right.slice(1)]), 'one probe in place of another');
  t.notOk(accepts(flipped('fetch.get')), 'a new failure');
  for (const name of known) t.notOk(accepts(flipped(name)), `${name}, once it passes`);
  await t.rejects(runProbes(null, { only: 'cookies,cokies' }), /No probe is called cokies/);
});
