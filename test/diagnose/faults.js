import { needs } from '../helpers/programs.js';
import { deploy, FAULTS } from './fixtures.js';
import { failsOnly, sharedDoctor } from './tools.js';

/** The groups whose faults lie in the site's own files. The others lie on the way to a destination. */
export const isInFiles = (id) => /^(page|assets|worker)\./.test(id);

/** Tests the faults whose check `wanted` takes. */
export function testFaults(t, wanted) {
  const doctor = sharedDoctor(t);
  // A run spends half of its time waiting to see that nothing more happens.
  t.jobs = 3;
  for (const [name, fixture] of Object.entries(FAULTS).filter(([, { id }]) => wanted(id))) {
    t.test(name, fixture.nginx ? needs('nginx') : {}, async (t) => {
      failsOnly(t, await doctor(await deploy(t, fixture)), fixture.id, fixture.says);
      if (fixture.plain)
        failsOnly(t, await doctor(await deploy(t, fixture), { browser: false }), fixture.id, fixture.says);
    });
  }
}
