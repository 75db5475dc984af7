// The AGPL asks a server to offer its source. The front end's Source link leads to this archive.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { create } from 'tar';
import { listFiles, root, write } from '../tools.js';

const FOLDERS = ['bin', 'public', 'scripts', 'src', 'templates'];
const FILES = ['LICENSE', 'README.md', 'package.json', 'package-lock.json', 'tsconfig.json'];

export default async function () {
  const present = (path) => existsSync(join(root, path));
  const paths = [...FILES.filter(present), ...FOLDERS.filter(present).flatMap(listFiles)];
  const archive = create(
    { cwd: root, prefix: 'proxyctl', gzip: true, portable: true, mtime: new Date('2000-01-01') },
    paths,
  );
  await write('dist/web/proxyctl/source.tar.gz', await buffer(archive));
}
