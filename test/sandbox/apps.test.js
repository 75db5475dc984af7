import t from 'tap';
import { APPS } from '../helpers/apps.js';
import { setUp } from './tools.js';

const { open } = await setUp(t);
const { page } = await open(t, {});

for (const app of APPS.filter(({ sharesFrames }) => !sharesFrames)) {
  await t.test(app.name, async (t) => app.drive(t, page, await app.serve(t)));
}
