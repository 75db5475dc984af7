import t from 'tap';
import { fixture, today } from './release.js';
import { checkKept } from './surface/index.js';
import { typeFacts } from './surface/types.js';

t.test('the exported types', async (t) => checkKept(t, fixture('surface/types'), typeFacts(today)));
