// Runs the doctor on the fixtures for real. In a browser it takes those of field.js and one fault for each check;
// checks.test.js has the rest. RECORD=<pattern> takes the fixtures whose names match, and stores their facts.
import t from 'tap';
import { gather } from '../../dist/diagnose/gather/index.js';
import { readCall } from '../../dist/diagnose/options.js';
import { needs } from '../helpers/programs.js';
import { deploy } from './fixtures/deploy.js';
import { FIELD } from './fixtures/field.js';
import { expectOf, FIXTURES, record, reportOn } from './fixtures/index.js';
import { failsOnly, sharedBrowser } from './tools.js';

const { RECORD } = process.env;
const browser = sharedBrowser(t);
const fresh = {};
// A run spends half of its time waiting to see that nothing more happens.
t.jobs = 3;
if (RECORD) t.teardown(() => record(fresh));

const entries = Object.entries(FIXTURES);
const firstOf = (id) => entries.find(([, fixture]) => fixture.id === id && !fixture.plain)?.[0];

for (const [name, fixture] of entries) {
  const options = fixture.nginx ? needs('nginx') : {};
  const factsOf = async (t, more) => gather(readCall({ target: await deploy(t, fixture), ...more }), browser);
  if (RECORD ? new RegExp(RECORD).test(name) : name in FIELD || name === firstOf(fixture.id))
    t.test(name, options, async (t) =>
      expectOf(t, await reportOn((fresh[name] = await factsOf(t))), fixture),
    );
  if (fixture.plain && !RECORD)
    t.test(`with no browser: ${name}`, options, async (t) =>
      failsOnly(t, await reportOn(await factsOf(t, { browser: false })), fixture.id, fixture.says),
    );
}
