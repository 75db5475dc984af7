import t from 'tap';
import { holdToTheBrowser } from './suite.js';

await holdToTheBrowser(t, [
  { engine: 'scramjet', transport: 'libcurl' },
  { engine: 'ultraviolet', transport: 'epoxy' },
]);
