import t from 'tap';
import { holdToTheBrowser } from '../rules/suite.js';
import { PAGES } from './pages.js';

await holdToTheBrowser(t, [{ engine: 'isolated', transport: 'bare' }], PAGES);
