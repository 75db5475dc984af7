import t from 'tap';
import { needs } from '../helpers/programs.js';
import { deploy, HEALTHY } from './fixtures.js';
import { checkOf, isHealthy, sharedDoctor } from './tools.js';

const doctor = sharedDoctor(t);
t.jobs = 2;

for (const [name, fixture] of Object.entries(HEALTHY)) {
  t.test(name, fixture.nginx ? needs('nginx') : {}, async (t) => {
    const url = await deploy(t, fixture);
    const report = await doctor(url);
    isHealthy(t, report, fixture.passing);
    for (const id of fixture.warns ?? []) t.equal(checkOf(report, id).status, 'warn', `${id} warns`);
    for (const id of fixture.skips ?? []) t.equal(checkOf(report, id).status, 'skip', `${id} is skipped`);
  });
}
