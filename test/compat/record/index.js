// Writes the fixtures with a released proxyctl. They stand for what users have, so they are never rewritten
// to make a test pass. From a checkout of the release, after `npm ci`:
//
//     node test/compat/record/index.js CHECKOUT [fixture or folder...]
import { resolve } from 'node:path';
import { checkout, writeFixture } from '../release.js';
import { PARTS, surfaceOf } from '../surface/index.js';
import { browserRecorders } from './browser.js';
import { projectRecorders } from './projects.js';
import { serverRecorders } from './server.js';

const surfaceRecorders = Object.keys(PARTS).map((part) => [
  `surface/${part}`,
  async (t, release) => (await surfaceOf(t, release))(part),
]);
const recorders = [projectRecorders, serverRecorders, browserRecorders].flatMap(Object.entries);

const [root, ...wanted] = process.argv.slice(2);
if (!root) {
  console.error('Usage: node test/compat/record/index.js CHECKOUT [fixture or folder...]');
  process.exit(2);
}

for (const [name, record] of [...surfaceRecorders, ...recorders]) {
  if (wanted.length > 0 && !wanted.some((one) => `${name}/`.startsWith(`${one}/`))) continue;
  const teardowns = [];
  try {
    writeFixture(name, await record({ teardown: (work) => teardowns.push(work) }, checkout(resolve(root))));
    console.log(`Wrote ${name}`);
  } finally {
    for (const work of teardowns.reverse()) await work();
  }
}
