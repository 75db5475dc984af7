import t from 'tap';
import { holdToTheBrowser } from './suite.js';

// The full tier has every rule, on every engine.
process.env.RULES ??= '^(cors: (a resp|modes|a pre)|cookies: (cred|Http)|redirects: Auth|messages: target)';

await holdToTheBrowser(t, [{ engine: 'scramjet', transport: 'bare' }]);
