import t from 'tap';
import { holdToTheBrowser } from './suite.js';

await holdToTheBrowser(t, [{ engine: 'isolated', transport: 'libcurl' }]);
