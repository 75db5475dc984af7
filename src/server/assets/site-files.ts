// Every file of the site but the front end. The server answers from this list, and `proxyctl build` writes it out.
import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Config } from '../../config/schema.js';
import { packageRoot } from '../../package.js';
import { MANIFEST_PATH } from '../../protocol/manifest.js';
import { createManifest, WORKER_FILE, type Hosting } from './manifest.js';
import { codecSource, hooksSource, ownWorkerSource } from './project-code.js';

export const BUILT_DIR: string = join(packageRoot, 'dist/web');

/** A file in `BUILT_DIR`, with `.br` and `.gz` beside it, or one that is made from the settings. */
export type SiteFile = { hash: string } & ({ built: string } | Generated);

interface Generated {
  text: string;
  /** Its text for another place, from which `up` leads to the site's root. */
  at?(up: string): string;
}

export function hashOf(content: string | Buffer): string {
  return createHash('sha256').update(content).digest('hex').slice(0, 20);
}

const json = JSON.stringify;

/** It finds the site's root by itself, since a static host may put the site under any path. */
function ultravioletConfig({ ultraviolet: { prefix, inject } }: Config, codec: string, up: string): string {
  return `self.__uv$config = (() => {
  const root = self.__proxyctl?.root ?? new URL('${up}', self.document?.currentScript?.src ?? location.href).pathname;
  const codec = ${codec};
  return {
    prefix: root + ${json(prefix.slice(1))},
    encodeUrl: codec.encode,
    decodeUrl: codec.decode,
    handler: root + 'uv/uv.handler.js',
    client: root + 'uv/uv.client.js',
    bundle: root + 'uv/uv.bundle.js',
    config: root + 'uv/uv.config.js',
    sw: root + 'uv/uv.sw.js',
    inject: ${json(inject.map((each) => ({ injectTo: 'head', ...each })))},
  };
})();
`;
}

/** `up` leads from the script to the site's root. */
function workerScript(setup: object, up: string, ownWorker = 'undefined'): string {
  return `self.__proxyctl = { ...${json(setup)}, root: new URL('${up}', location.href).pathname, ownWorker: ${ownWorker} };
importScripts('${up}proxyctl/worker.js');
`;
}

/** The relative URL of the site's root, from a file. */
export const upFrom = (path: string): string => '../'.repeat(path.split('/').length - 1) || './';

/** These load their WebAssembly by a relative URL. */
const TRANSPORT_MODULE = /^(epoxy|libcurl)\/index\.mjs$/;

/** One of our files, fit to be served at another path. */
export function movedTo(path: string, from: string, file: SiteFile): SiteFile {
  const up = upFrom(path);
  if (up === upFrom(from)) return file;
  const text = TRANSPORT_MODULE.test(from)
    ? `export * from '${up}${from}';\nexport { default } from '${up}${from}';\n`
    : 'at' in file && file.at?.(up);
  return text ? { text, hash: hashOf(text) } : file;
}

/** The files by their path from the site's root, with no first slash. */
export async function siteFiles(config: Config, hosting?: Hosting): Promise<Map<string, SiteFile>> {
  const [index, scramjet, ultraviolet, hooks, ownWorker] = await Promise.all([
    readFile(join(packageRoot, 'dist/web-index.json'), 'utf8'),
    codecSource(config, 'scramjet'),
    codecSource(config, 'ultraviolet'),
    hooksSource(config),
    ownWorkerSource(config),
  ]);
  const files = new Map<string, SiteFile>();
  for (const [built, hash] of Object.entries<string>(JSON.parse(index))) files.set(built, { built, hash });
  for (const [key, path] of Object.entries(config.scramjet.files)) {
    const name = key === 'wasm' ? 'scramjet.wasm.wasm' : `scramjet.${key}.js`;
    // At the root too, which is the default in Scramjet's manual.
    for (const alias of [name, path.slice(1)]) files.set(alias, files.get(`scram/${name}`)!);
  }

  const uvConfig = (up: string): string => ultravioletConfig(config, ultraviolet, up);
  const manifest = createManifest(config, '', hosting);
  manifest.revision = hashOf(json([index, manifest, scramjet, uvConfig('../'), hooks, ownWorker]));
  const setup = { manifest, isStatic: hosting !== undefined, codec: scramjet, hooks };
  const generated = {
    [MANIFEST_PATH]: json(manifest, null, 2),
    [WORKER_FILE]: workerScript(setup, './', ownWorker),
    'uv/sw.js': (up: string) => workerScript({ ...setup, hooks: '[]', classic: true }, up),
    'uv/uv.config.js': uvConfig,
    'proxyctl/uv.config.js': uvConfig,
    'proxyctl/codecs.js': `export const scramjet = ${scramjet};\nexport const ultraviolet = ${ultraviolet};\n`,
  };
  for (const [path, source] of Object.entries(generated)) {
    const [text, at] = typeof source === 'string' ? [source] : [source(upFrom(path)), source];
    files.set(path, { text, at, hash: hashOf(text) });
  }
  return files;
}
