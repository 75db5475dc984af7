import { createServer } from 'node:net';
import t from 'tap';
import { serveCli } from '../helpers/cli.js';
import { logLines } from '../helpers/operations.js';
import { listen, tempDir } from '../helpers/server.js';
import { refuses } from './tools.js';

t.test('into a pipe, the first line has the URL, even with logging off', async (t) => {
  const server = await serveCli(t, ['--log-level', 'disabled'], { cwd: tempDir(t) });
  t.equal((await fetch(server.url)).status, 200);
  server.child.kill('SIGINT');
  t.has(await server.done, { code: 0, stderr: '' });
  const lines = logLines(server);
  t.equal(lines.length, 1);
  t.match(lines[0], { msg: `http://localhost:${server.port}/ `, url: server.url, pid: server.child.pid });
});

t.test('a wrong call gets one line with the fix', async (t) => {
  const port = String(await listen(t, createServer()));
  await refuses(t, ['--port', port], 1, new RegExp(`Port ${port} is taken.*--port`));
  await refuses(t, ['--workers', '0'], 2, /--workers.*"auto" or a whole number/);
  await refuses(t, ['--cert', 'a.pem'], 2, /Add --key/);
});
