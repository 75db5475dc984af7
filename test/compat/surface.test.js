// A program written against the release keeps working.
import t from 'tap';
import { checkDoctor } from './doctor.js';
import { today } from './release.js';
import { testSurface } from './surface/index.js';

await testSurface(t, today, ['package', 'flags', 'settings', 'checks', 'probes', 'routes', 'json']);

t.test("the doctor's JSON", (t) => checkDoctor(t, 'doctor/no-browser', ['--no-browser']));
