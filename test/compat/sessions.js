// Sessions as a visitor leaves them, and the proof that they still hold it all. Both go through the routes.
import { createServer } from 'node:http';
import { PROBE_HOST, PROBE_URL } from '../../dist/protocol/names.js';
import { listen } from '../helpers/server.js';
import { serveSessions } from '../helpers/sessions.js';
import { site } from '../helpers/site.js';
import { renewed } from './release.js';

const YEAR = 'Max-Age=31536000';
const COOKIES = [
  'forTheSession=1',
  `lasting=2; ${YEAR}`,
  `hidden=3; HttpOnly; ${YEAR}`,
  `shared=4; Domain=${PROBE_HOST}; ${YEAR}`,
  `deep=5; Path=/cookies/deep; ${YEAR}`,
  `strict=6; SameSite=Strict; ${YEAR}`,
  'quoted="a b"',
  'nameless',
];
const ITEMS = '{"theme":"dark","empty":"","__proto__":"plain","ключ":"😀"}';

const setCookies = `cookies?${new URLSearchParams(COOKIES.map((cookie) => ['set', cookie]))}`;
const sync = (server, id, body) =>
  server.get(`syncLocalStorage?sessionId=${id}&origin=${PROBE_HOST}`, { method: 'POST', body });

export async function fillSessions(t, server) {
  const used = await server.open();
  await server.get(`${used}/${PROBE_URL}${setCookies}`);
  await sync(server, used, `{"type":"sync","timestamp":1,"data":${ITEMS}}`);
  const dictionary = (await server.get(`api/shuffleDict?id=${used}`)).text;
  const { text: home } = await server.get(`${used}/${PROBE_URL}`);
  const [link] = new RegExp(`${used}/_rhs[^"]*`).exec(home.split('id="link"')[1]);

  const { port } = await site(t);
  const proxied = await server.open(`enableShuffling=0&httpProxy=ada:secret@127.0.0.1:${port}`);
  const unused = (await server.get('newsession')).text;
  return { ids: { used, proxied, unused }, dictionary, link, httpProxyPort: port };
}

/** `restore(fixture)` puts the store back, and gives the `sessions.store` that names it. */
export async function checkSessions(t, name, restore) {
  const logins = [];
  const refuse = ({ headers, socket }) => {
    logins.push(headers['proxy-authorization']);
    socket.on('error', () => {}).end('HTTP/1.1 403 Forbidden\r\ncontent-length: 0\r\n\r\n');
  };
  const httpProxy = createServer(refuse).on('connect', refuse);
  const stored = renewed(name);
  const moved = JSON.stringify(stored).replace(
    `127.0.0.1:${stored.httpProxyPort}`,
    `127.0.0.1:${await listen(t, httpProxy)}`,
  );
  const store = await restore(JSON.parse(moved));
  const { used, proxied, unused } = stored.ids;

  // The second server reads what the first has migrated, or written beside the old.
  for (const round of ['at first', 'after a write and a restart']) {
    await t.test(round, async (t) => {
      const server = await serveSessions(t, { sessions: { store, maxSessionsPerClient: 3 } });
      const text = async (path) => (await server.get(path)).text;
      const sent = async (url) =>
        JSON.parse(await text(`${used}/${url}`))
          .split('; ')
          .sort();
      const everywhere = [
        'forTheSession=1',
        'hidden=3',
        'lasting=2',
        'nameless',
        'quoted="a b"',
        'shared=4',
        'strict=6',
      ];

      t.equal((await server.get('newsession')).status, 429, 'they still count for their client');
      t.strictSame(await sent(`${PROBE_URL}cookies`), everywhere);
      t.strictSame(await sent(`${PROBE_URL}cookies/deep`), ['deep=5', ...everywhere], 'Path');
      t.strictSame(await sent(`http://sub.${PROBE_HOST}/cookies`), ['shared=4'], 'Domain');
      const { data } = JSON.parse((await sync(server, used, '{"type":"sync","fetch":true}')).text);
      t.equal(JSON.stringify(data), ITEMS, 'localStorage');
      t.equal(await text(`api/shuffleDict?id=${used}`), stored.dictionary);
      t.match(await text(stored.link), '/landed', 'a shuffled link');

      t.equal(await text(`api/shuffleDict?id=${proxied}`), 'null', 'shuffling stays off');
      await server.get(`${proxied}/${(await site(t)).url}`);
      t.strictSame(logins.splice(0), [`Basic ${btoa('ada:secret')}`], 'httpProxy');
      t.equal(await text(`sessionexists?id=${unused}`), 'exists');
      t.notMatch(server.logs.join(''), /damaged/);

      await server.get(`${used}/http://else.${PROBE_HOST}/cookies?set=new%3D1`);
      await sync(server, used, '{"type":"update","updateData":{"theme":"dark"}}');
    });
  }
}
