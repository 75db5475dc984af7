import { execFileSync } from 'node:child_process';
import { chmodSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { examineStore } from '../../../dist/server/sessions/examine.js';
import { findProgram, needs } from '../../helpers/programs.js';
import { until } from '../../helpers/server.js';
import { cookiesOf, everything, project, setCookie, testStore } from './stores.js';

testStore('files');

t.test('files: the owner alone can read them, and they hold no id', async (t) => {
  const { serve, dir, config } = await project(t, 'files');
  t.match(await examineStore(config), { sessions: 0, error: undefined });
  const server = await serve();
  const id = await server.open();
  await setCookie(server, id, 'a=1');
  const paths = everything(join(dir, '.proxyctl'));
  t.strictSame(
    paths.filter((path) => statSync(path).mode & 0o077),
    [],
  );
  const [file, ...more] = paths.filter((path) => path.endsWith('.json'));
  t.strictSame(more, [], 'old revisions are gone');
  t.notMatch(paths + readFileSync(file), id);
  t.equal(JSON.parse(readFileSync(file)).version, 2);
  chmodSync(join(dir, '.proxyctl/sessions'), 0o755);
  t.strictSame((await examineStore(config)).exposed, [join(dir, '.proxyctl/sessions')]);
});

t.test('files: an idle session leaves memory', async (t) => {
  const { serve, dir } = await project(t, 'files', { idleSeconds: 1 });
  const server = await serve();
  const id = await server.open();
  // A change in place keeps the revision, so only a server that has forgotten the session sees it.
  const file = everything(dir).find((path) => /session\.\d+\.json$/.test(path));
  writeFileSync(file, JSON.stringify({ ...JSON.parse(readFileSync(file)), dictionary: null }));
  const isForgotten = async () => {
    await new Promise((resolve) => setTimeout(resolve, 1200));
    return (await server.get(`api/shuffleDict?id=${id}`)).text === 'null';
  };
  t.ok(await until(isForgotten));
});

t.test(
  'files: a disk that takes no more gives a clear error, and service resumes',
  needs('prlimit'),
  async (t) => {
    const { spawn, dir } = await project(t, 'files');
    const server = await spawn();
    const id = await server.open();
    await setCookie(server, id, 'a=1');
    const limit = (bytes) =>
      execFileSync(findProgram('prlimit'), ['--pid', server.child.pid, `--fsize=${bytes}:`]);
    limit(10);
    for (const failed of [await server.get('newsession'), await setCookie(server, id, 'b=2')]) {
      t.match(failed, { status: 507, text: /^The session store is full/ });
    }
    t.strictSame(await cookiesOf(server, id), ['a=1'], 'what needs no write goes on');
    t.strictSame(readdirSync(join(dir, '.proxyctl/sessions/tmp')), []);
    await until(() => server.output.stdout.includes('EFBIG'));
    limit('unlimited');
    await setCookie(server, id, 'b=2');
    t.strictSame(await cookiesOf(server, id), ['a=1', 'b=2']);
  },
);

t.test('files: a file in the way of the store', async (t) => {
  const { serve, config } = await project(t, 'files', { store: 'proxyctl.config.json/sessions' });
  t.match(await (await serve()).get('newsession'), {
    status: 503,
    text: /^The session store is unavailable[^/]*$/,
  });
  t.match((await examineStore(config)).error, 'ENOTDIR');
});
