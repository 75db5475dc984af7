import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { cli } from '../../helpers/cli.js';
import { openSocket } from '../../helpers/relays.js';
import { tempDir, until } from '../../helpers/server.js';
import { serveSessions } from '../../helpers/sessions.js';
import { site } from '../../helpers/site.js';

const { url } = await site(t, {
  '/set': (_request, response) => response.writeHead(200, { 'set-cookie': 'a=1' }).end(),
  '/cookies': (request, response) => response.end(request.headers.cookie ?? ''),
  '/endless': (_request, response) => response.writeHead(200, { 'content-type': 'video/mp4' }).write('x'),
});
const documents = (dir) =>
  readdirSync(dir, { recursive: true })
    .filter((path) => /session\.\d+\.json$/.test(path))
    .map((path) => join(dir, path));

t.test('proxyctl sessions lists and ends those of a running server', async (t) => {
  const server = await serveSessions(t);
  const sessions = (...args) => cli(['sessions', ...args], { cwd: server.dir });
  const [first, second, third] = [await server.open(), await server.open(), await server.open()];
  const ws = await openSocket(t, `${server.url}${first}!w/${url}`);
  const kept = await openSocket(t, `${server.url}${third}!w/${url}`);
  const download = (await fetch(`${server.url}${first}/${url}endless`)).text().catch(() => 'cut');
  await server.get(`${first}/${url}set`);

  const [json, text] = await Promise.all([sessions('list', '--json'), sessions('list')]);
  const listed = JSON.parse(json.stdout).sessions;
  const { name } = listed.find(({ cookies }) => cookies === 1);
  t.match(listed, Array(3).fill({ state: 'ok', address: '127.0.0.1', usedAt: /Z$/ }));
  t.match(text.stdout, new RegExp(`^${name.slice(0, 12)} .* 127.0.0.1 +1$[^]*^3 sessions in `, 'm'));
  t.notMatch(json.stdout + text.stdout, first);

  t.match(
    await Promise.all(
      [name.slice(0, 12), `${server.url}${second}/${url}`, '0'.repeat(32), 'a', ''].map((which) =>
        sessions('end', which),
      ),
    ),
    [
      { code: 0, stdout: /Ended 1 session / },
      { code: 0, stdout: /Ended 1 session / },
      { code: 1, stderr: /no such session/ },
      { code: 2, stderr: /does not name a session/ },
      { code: 2 },
    ],
  );
  for (const id of [first, second]) t.equal((await server.get(`${id}/${url}cookies`)).status, 404);
  t.strictSame([(await ws.closed).code, await download, kept.readyState], [1006, 'cut', kept.OPEN]);

  writeFileSync(documents(server.dir)[0], '{"version":99}');
  t.match(JSON.parse((await sessions('end', 'all', '--json')).stdout), { ended: { length: 1 } });
  t.strictSame(documents(server.dir), []);
});

t.test('a new password locks a session until someone who has it shows the id', async (t) => {
  const dir = tempDir(t);
  const under = (password, sessions) => serveSessions(t, { sessions }, { dir, password });
  const [old, fresh] = [await under('old'), await under('new')];
  const login = async (server, password) => {
    const { headers } = await server.get('proxyctl/login', {
      method: 'POST',
      body: JSON.stringify({ password }),
    });
    return { headers: { cookie: headers['set-cookie'][0].split(';')[0] } };
  };
  const page = (server, id, options) => server.get(`${id}/${url}cookies`, options);
  const unlockers = {
    'the login cookie': async (id) => page(fresh, id, await login(fresh, 'new')),
    editsession: (id) => fresh.get(`editsession?id=${id}&pwd=new`),
    shuffleDict: (id) => fresh.get(`api/shuffleDict?id=${id}`, { headers: { authorization: 'Bearer new' } }),
  };
  for (const [way, unlock] of Object.entries(unlockers)) {
    const id = await old.open('pwd=old');
    await old.get(`${id}/${url}set`);
    t.match(await page(fresh, id, await login(old, 'old')), { status: 403, text: /password has changed/ });
    t.match(await fresh.get(`api/shuffleDict?id=${id}`), { status: 403, text: 'bad password' });
    t.equal((await fresh.get(`syncLocalStorage?sessionId=${id}&origin=a`, { method: 'POST' })).status, 403);
    t.equal((await unlock(id)).status, 200, way);
    t.match(await page(fresh, id), { status: 200, text: 'a=1' }, 'nothing is lost');
  }

  const open = await under(undefined);
  const id = await open.open();
  t.equal((await page(fresh, id)).status, 403, 'a first password is a new one too');

  // As version 1 stored them.
  const marks = () => documents(dir).map((file) => JSON.parse(readFileSync(file)).passwordMark);
  for (const file of documents(dir))
    writeFileSync(file, JSON.stringify({ ...JSON.parse(readFileSync(file)), passwordMark: undefined }));
  const upgraded = await under('old', { unusedSeconds: 1 });
  t.equal((await page(upgraded, id)).status, 200, 'an upgrade locks nothing');
  await until(
    async () =>
      (
        await Promise.resolve()
          .then(marks)
          .catch(() => [0])
      ).every(Boolean),
    'the sweep',
  );
  t.equal((await page(fresh, id)).status, 403);
});
