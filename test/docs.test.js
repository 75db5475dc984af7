import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import t from 'tap';
import { builtInCodec, CODEC_NAMES } from '../dist/protocol/codecs.js';
import { generatedPages } from '../scripts/docs.js';
import { repoRoot } from './helpers/cli.js';

const read = (path) => readFileSync(join(repoRoot, path), 'utf8');
const pages = readdirSync(join(repoRoot, 'docs'))
  .filter((name) => name.endsWith('.md'))
  .map((name) => `docs/${name}`);

t.test('the tables of settings and flags are those of the code', async (t) => {
  for (const [path, now, right] of await generatedPages())
    t.equal(now, right, `${path} is current; "npm run docs" rewrites it`);
});

t.test("the codecs' examples are what they write", async (t) => {
  for (const name of CODEC_NAMES)
    t.match(read('docs/engines.md'), `\`${builtInCodec(name).encode('https://example.com/?a')}\``);
});

t.test('the README lists every page, and every link leads somewhere', async (t) => {
  for (const page of pages) t.match(read('README.md'), `](${page})`);
  const anchor = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-');
  for (const page of ['README.md', ...pages]) {
    for (const [link, path, fragment] of read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)) {
      const target = path ? join(dirname(page), path) : page;
      const headings = () => [...read(target).matchAll(/^#+ (.*)/gm)].map(([, text]) => anchor(text));
      t.ok(
        existsSync(join(repoRoot, target)) && (!fragment || headings().includes(fragment)),
        `${page}: ${link}`,
      );
    }
  }
});
