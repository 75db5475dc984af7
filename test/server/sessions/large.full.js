// Inputs that are small on the wire and large to rewrite, against a server in a process of its own.
import { execFileSync } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import t from 'tap';
import { serveCli } from '../../helpers/cli.js';
import { tempDir, until } from '../../helpers/server.js';
import { clientOf } from '../../helpers/sessions.js';
import { site } from '../../helpers/site.js';

const MIB = 1024 * 1024;
const fill = (text, mib) => text.repeat((mib * MIB) / text.length);
const BASE = `<base href="/${fill('b', 0.1)}/">`;
const FILES = {
  tags: ['html', fill('<i>a</i>', 10)],
  data: ['css', `a{background:url(data:image/png;base64,${fill('AAAA', 10)})}`],
  // One array, whose growth takes V8 past the heap in a single step.
  array: ['css', `url(a)${fill('(', 30)}`],
  tree: ['javascript', fill('top;', 10)],
  copies: ['html', `${BASE}<img srcset="${fill('a, ', 0.3)}">`],
  frames: ['html', BASE + fill(`<iframe srcdoc="${'<a href=a>'.repeat(20)}"></iframe>`, 0.3)],
  slow: ['html', fill('<a onclick=top>', 20)],
};
const routes = Object.entries(FILES).map(([name, [type, text]]) => {
  const [headers, body] = [{ 'content-type': `text/${type}`, 'content-encoding': 'gzip' }, gzipSync(text)];
  return [`/${name}`, (_, response) => response.writeHead(200, headers).end(body)];
});
const { url } = await site(t, Object.fromEntries(routes));

async function start(t, sessions) {
  const dir = tempDir(t, { 'proxyctl.config.json': JSON.stringify({ sessions }) });
  const env = { NODE_OPTIONS: '--max-old-space-size=384' };
  const server = clientOf(await serveCli(t, [dir, '--sessions', '--allow-private'], { env }));
  const id = await server.open();
  return { ...server, load: (name) => server.get(`${id}/${url}${name}`) };
}

const processes = (...filter) =>
  execFileSync('ps', ['-A', '-o', 'pid=,ppid=,stat='], { encoding: 'utf8' })
    .trim()
    .split('\n')
    .map((line) => line.trim().split(/\s+/))
    .filter((row) => !row[2].startsWith('Z') && filter.every((id, at) => !id || row[at] === String(id)));

await t.test('large files arrive whole, and others are served meanwhile', async (t) => {
  const { load, get } = await start(t, { rewriteSeconds: 120 });
  await load('');
  let [isDone, served] = [false, 0];
  const page = load('tags').finally(() => (isDone = true));
  await sleep(100);
  while (!isDone && served < 10 && (await get('healthz')).status === 200 && (await load('')).status === 200)
    served++;
  t.equal(served, 10, '/healthz and a small page, before the large one is done');
  t.ok((await page).text.endsWith(FILES.tags[1]), 'a page of small tags');
  t.ok((await load('data')).text === FILES.data[1], 'a style sheet with a long data: URL');
});

await t.test('what passes a limit is refused by name, and the next file is rewritten', async (t) => {
  const { load, output } = await start(t, { rewriteHeapBytes: 128 * MIB, rewriteSeconds: 120 });
  const refused = (text) => ({ status: 502, headers: { 'x-proxyctl-error': 'too-large' }, text });
  for (const name of ['array', 'tree']) t.match(await load(name), refused(/rewriteHeapBytes/), name);
  for (const name of ['copies', 'frames'])
    t.match(await load(name), refused(/64 MiB|rewriteHeapBytes/), name);
  t.equal((await load('data')).status, 200);
  t.match(output.stdout + output.stderr, /Refused a style.*rewriteHeapBytes/);

  const hasty = await start(t, { rewriteSeconds: 1 });
  t.match(await hasty.load('slow'), refused(/rewriteSeconds/));
  t.equal((await hasty.get('healthz')).status, 200);
});

await t.test("the rewriter's process ends with a server that is killed", async (t) => {
  const { load, child } = await start(t, { rewriteSeconds: 600 });
  load('slow').catch(() => {});
  const [pid] = await until(() => processes(undefined, child.pid)[0], 'the process to start');
  await sleep(500);
  child.kill('SIGKILL');
  await t.resolves(until(() => processes(pid).length === 0, 'it to end'));
});
