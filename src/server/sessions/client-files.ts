import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { FastifyInstance } from 'fastify';
import { packageJson, packageRoot } from '../../package.js';
import { CLIENT_PATH, WORKER_PATH } from '../../protocol/session-page.js';
import type { Context } from '../context.js';

const FILES = { [CLIENT_PATH]: 'page', [WORKER_PATH]: 'worker' };

/** Serves hammerhead's client with our changes, as scripts/build/steps/session.js makes it. Gives its version. */
export async function registerClientFiles(app: FastifyInstance, { config }: Context): Promise<string> {
  const version = createHash('sha256').update(packageJson.version);
  let current: string | undefined = undefined;
  const readable = process.env.DEVELOPMENT === '1';
  for (const [path, name] of Object.entries(FILES)) {
    const file = join(
      packageRoot,
      readable ? `dist/session/${name}.js` : `dist/web/proxyctl/session/${name}.min.js`,
    );
    const plain = await readFile(file);
    version.update(plain);
    const packed = readable ? [] : await Promise.all([readFile(`${file}.br`), readFile(`${file}.gz`)]);
    const etag = `W/"${createHash('sha256').update(plain).digest('hex').slice(0, 20)}"`;
    app.get(config.basePath + path, { config: { access: 'open' } }, ({ headers, url }, reply) => {
      // Every page waits for this script, so the browser need not ask first.
      const caching = !readable && url.endsWith(`?v=${current}`) ? 'max-age=31536000, immutable' : 'no-cache';
      reply
        .headers({ etag, 'cache-control': caching, vary: 'accept-encoding' })
        .type('application/x-javascript');
      if (headers['if-none-match']?.includes(etag)) return reply.code(304).send();
      const offered = headers['accept-encoding']?.split(',').map((name) => name.trim()) ?? [];
      const index = ['br', 'gzip'].findIndex((one) => offered.includes(one));
      if (packed[index]) reply.header('content-encoding', index === 0 ? 'br' : 'gzip');
      return reply.send(packed[index] ?? plain);
    });
  }
  return (current = version.digest('hex').slice(0, 10));
}
