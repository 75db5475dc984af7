// The checks are pure, so what was once gathered from each fixture is judged again with no browser and no server.
import t from 'tap';
import { expectOf, FIXTURES, readRecorded, reportOn } from './fixtures/index.js';
import { checkOf, textOf } from './tools.js';

const recorded = readRecorded();

for (const [name, fixture] of Object.entries(FIXTURES)) {
  t.test(name, async (t) => {
    if (!recorded[name]) return t.fail('It has no facts. See RECORD in gather.full.js.');
    expectOf(t, await reportOn(recorded[name]), fixture);
  });
}

t.test('a Rammerhead with no password that listens on every interface is reported as open', async (t) => {
  const report = await reportOn({ ...recorded["Rammerhead's own page"], wildcard: true });
  t.match(
    textOf(checkOf(report, 'exposure.open')),
    /anyone who can reach[^]*open to the network[^]*password:/,
  );
});

t.test('once a page was proxied, nothing that a page needs is said to fail', async (t) => {
  const facts = structuredClone(recorded['Scramjet on epoxy']);
  facts.relays.wisp.handshake = { ok: false, code: 'refused', message: 'refused' };
  for (const { fetched } of facts.assets) fetched.content.kind = 'html';
  const report = await reportOn(facts);
  t.ok(report.ok);
  for (const id of ['wisp.handshake', 'assets.present']) t.equal(checkOf(report, id).status, 'warn', id);
});
