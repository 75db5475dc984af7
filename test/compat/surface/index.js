// The public surface of a built checkout, as lists of plain facts. A release's facts must all stay true;
// further ones are additions.
import { tempDir } from '../../helpers/server.js';
import { site } from '../../helpers/site.js';
import { fixture } from '../release.js';
import { checkFacts, flagFacts, packageFacts, probeFacts, settingFacts } from './declared.js';
import { browserJsonFacts, jsonFacts, routeFacts, SECRETS, SERVER_SETTINGS } from './observed.js';

export const PARTS = {
  package: packageFacts,
  flags: flagFacts,
  settings: settingFacts,
  checks: checkFacts,
  probes: probeFacts,
  routes: routeFacts,
  json: jsonFacts,
  types: async (copy) => (await import('./types.js')).typeFacts(copy),
  'browser-json': browserJsonFacts,
};

/** Starts what the parts observe, and gives a function that reads one part's facts. */
export async function surfaceOf(t, copy) {
  const project = tempDir(t, {
    'proxyctl.config.json': '{}',
    'page.html': '<a href="/next">next</a><script>fetch("http://probe.proxyctl.invalid/")</script>',
  });
  const dir = tempDir(t, { 'proxyctl.config.json': JSON.stringify(SERVER_SETTINGS) });
  const server = await copy.serve(t, [dir], { env: SECRETS });
  // On loopback, which the default policy keeps the relays from.
  const refused = await site(t);
  return async (part) => [...new Set(await PARTS[part](copy, { t, project, server, refused }))].sort();
}

export function checkKept(t, released, now) {
  const kept = new Set(now);
  t.ok(released.length > 0, `the release had ${released.length} facts`);
  t.strictSame(
    released.filter((fact) => !kept.has(fact)),
    [],
    'none has gone or changed',
  );
}

export async function testSurface(t, copy, parts) {
  const read = await surfaceOf(t, copy);
  for (const part of parts)
    await t.test(`the surface: ${part}`, async (t) =>
      checkKept(t, fixture(`surface/${part}`), await read(part)),
    );
}
