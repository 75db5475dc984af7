import t from 'tap';
import { needs } from '../helpers/programs.js';
import { deploy, FAULTS } from './fixtures.js';
import { failsOnly, sharedDoctor } from './tools.js';

const doctor = sharedDoctor(t);
// A run spends half of its time waiting to see that nothing more happens.
t.jobs = 3;

for (const [name, fixture] of Object.entries(FAULTS)) {
  t.test(name, fixture.nginx ? needs('nginx') : {}, async (t) => {
    failsOnly(t, await doctor(await deploy(t, fixture)), fixture.id, fixture.says);
    if (fixture.plain)
      failsOnly(t, await doctor(await deploy(t, fixture), { browser: false }), fixture.id, fixture.says);
  });
}
