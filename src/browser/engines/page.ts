// `proxyctl/page.js`: our runtime in their pages and workers. It runs ahead of the engine, so what it keeps is native.
import { scramjetPage } from './scramjet/page.js';
import { startRuntime } from './service-worker/page/main.js';
import { setup } from './service-worker/page/page.js';
import { ultravioletPage } from './ultraviolet/page.js';

startRuntime(setup.engine === 'scramjet' ? scramjetPage() : ultravioletPage());
