import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { shippedPackages, write } from './tools.js';

/** The licence of every package that the browser gets, served beside its code. */
export async function writeLicences() {
  const entries = [...shippedPackages].map((dir) => {
    const { name, version, license } = JSON.parse(readFileSync(join(dir, 'package.json'), 'utf8'));
    const texts = readdirSync(dir).filter((file) => /^licen[cs]e/i.test(file));
    return [
      `===== ${name} ${version} (${license ?? 'see below'})`,
      ...texts.map((file) => readFileSync(join(dir, file), 'utf8')),
    ].join('\n\n');
  });
  const preface =
    'proxyctl ships these packages, some of them patched. Its source, with the patches, is source.tar.gz beside this file.';
  await write('dist/web/proxyctl/licences.txt', [preface, ...new Set(entries.sort())].join('\n\n'));
}
