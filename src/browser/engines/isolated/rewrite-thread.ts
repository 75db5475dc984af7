// The front end's worker for long scripts. A site's own worker starts cold, and takes several times as long.
import { Channel } from './channel.js';
import type { RewriteThread } from './messages.js';
import { script } from './rewriters.js';

new Channel<object, RewriteThread>(self as unknown as MessagePort, {
  rewrite({ site, source, url, module }) {
    const code = script(site, source, url, module);
    return code === source ? '' : code;
  },
});
