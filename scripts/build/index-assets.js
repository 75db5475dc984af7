// Compresses dist/web/ and records a hash of each file, which the server sends as its ETag.
import { createHash } from 'node:crypto';
import { readFile, rename } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import zlib from 'node:zlib';
import { listFiles, root, write } from './tools.js';

const COMPRESSORS = {
  br: (body) => promisify(zlib.brotliCompress)(body),
  gz: (body) => promisify(zlib.gzip)(body, { level: 9 }),
};

// Brotli's best level takes seconds on a wasm file, so results are kept by content.
async function compress(body, hash, extension) {
  const cached = `node_modules/.cache/proxyctl/${hash}.${extension}`;
  try {
    return await readFile(join(root, cached));
  } catch {
    const packed = await COMPRESSORS[extension](body);
    await write(`${cached}.${process.pid}`, packed);
    await rename(join(root, `${cached}.${process.pid}`), join(root, cached));
    return packed;
  }
}

export async function indexAssets() {
  const seen = new Map();
  // src/web/ is compiled into the same folder, for Node. Only what the index lists is served.
  const forNode = new Set(listFiles('src/web').map((file) => file.replace(/^src(.*)\.ts$/, 'dist$1.js')));
  const served = listFiles('dist/web').filter((file) => !forNode.has(file.replace(/\.map$/, '')));
  const entries = served.map(async (file) => {
    const body = await readFile(join(root, file));
    const hash = createHash('sha256').update(body).digest('hex').slice(0, 20);
    const entry = [file.slice('dist/web/'.length), hash];
    if (file.endsWith('.gz')) return entry;
    if (!seen.has(hash)) {
      seen.set(
        hash,
        Promise.all(Object.keys(COMPRESSORS).map((extension) => compress(body, hash, extension))),
      );
    }
    const [br, gz] = await seen.get(hash);
    await write(`${file}.br`, br);
    await write(`${file}.gz`, gz);
    return entry;
  });
  await write('dist/web-index.json', JSON.stringify(Object.fromEntries(await Promise.all(entries))));
}
