// The front end's worker for the scripts of all sites. A site's own worker starts cold, and takes several times as long.
import { Channel } from './channel.js';
import type { RewriteThread } from './messages.js';
import { scriptFile } from './rewriters.js';

new Channel<object, RewriteThread>(self as unknown as MessagePort, {
  rewrite: (job) => ({ body: job.body, rewritten: scriptFile(job.site, job) }),
});
