import { once } from 'node:events';
import { createServer } from 'node:http';
import { fileURLToPath } from 'node:url';
import express from 'express';
import { png } from '../../dist/probe/samples.js';

const local = (path) => fileURLToPath(new URL(path, import.meta.url));

/**
 * Two sites on loopback, to which the browser of `launch` has no route, so a request that escapes fails.
 * macOS has one such address only.
 */
export const HOSTS = process.platform === 'darwin' ? ['[::1]', '[::1]'] : ['127.0.0.2', '127.0.0.3'];

/** Serves until the test ends, and gives the URL. */
export async function listen(t, handler, host = HOSTS[0]) {
  const server = createServer(handler);
  await once(server.listen(0, host.replace(/[[\]]/g, '')), 'listening');
  t.teardown(() => server.close().closeAllConnections());
  return `http://${host}:${server.address().port}/`;
}

/** Serves the folder `name` over a package's files. `posts` lists the notes that were sent to it. */
export async function serveApp(t, name, packageDir) {
  const posts = [];
  const app = express()
    .use(express.static(local(name)), express.static(local(`../../node_modules/${packageDir}`)))
    .get('/image.png', ({ query }, response) => response.type('png').send(png(Number(query.w))))
    .post('/api/notes', express.json(), express.urlencoded(), ({ body, query }, response) => {
      posts.push({ ...body });
      if (query.then) response.redirect(303, query.then);
      else response.status(201).json({ stored: body.text });
    });
  return { url: await listen(t, app), posts };
}
