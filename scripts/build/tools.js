import { readdirSync, readFileSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { dirname, join, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import * as esbuild from 'esbuild';

export const root = fileURLToPath(new URL('../..', import.meta.url));

/** Every file under a folder of the repository, as sorted paths from its root. */
export function listFiles(dir) {
  return readdirSync(join(root, dir), { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => relative(root, join(entry.parentPath, entry.name)).replaceAll(sep, '/'))
    .sort();
}

/** The folders of the packages whose code is in dist/web/. */
export const shippedPackages = new Set();

function noteShipped(path) {
  const [folder] = /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path) ?? [];
  if (folder) shippedPackages.add(join(root, folder));
}

export function fromPackage(path, encoding) {
  noteShipped(`node_modules/${path}`);
  return readFileSync(join(root, 'node_modules', path), encoding);
}

export async function write(path, content) {
  const file = join(root, path);
  await mkdir(dirname(file), { recursive: true });
  await writeFile(file, content);
}

/** Bundles for the browser. Paths are from the repository's root; `options` are esbuild's. */
export async function bundle(options) {
  const result = await esbuild.build({
    absWorkingDir: root,
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2022',
    logLevel: 'error',
    metafile: true,
    ...options,
  });
  Object.keys(result.metafile.inputs).forEach(noteShipped);
  return result;
}

/** Applies `{ why, find, replace }` patches to another project's bundle. Each must match exactly once. */
export function applyPatches(name, source, patches) {
  for (const { why, find, replace } of patches) {
    const pieces = source.split(find);
    if (pieces.length !== 2) {
      throw new Error(`A patch to ${name} matches ${pieces.length - 1} places, not 1. Its purpose: ${why}`);
    }
    source = pieces.join(replace);
  }
  return source;
}
