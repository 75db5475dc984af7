import t from 'tap';
import { serveSessions } from '../helpers/sessions.js';
import { closedPort } from '../helpers/site.js';
import { holdToTheBrowser } from './suite.js';

/** Where the browser sends no Sec-Fetch-* headers. */
async function plainHttp(t) {
  const { port } = await serveSessions(t, { trustProxy: true, basePath: '/web/' });
  return { url: `http://proxy.test:${port}/web/` };
}
// Only a secure context has the Cache API.
plainHttp.lacks = ['libraries: the names of databases and caches'];

const twoPorts = async (t) => serveSessions(t, { sessions: { crossDomainPort: await closedPort() } });

await holdToTheBrowser(
  t,
  [undefined, plainHttp, twoPorts].map((own) => ({ engine: 'session', own })),
);
