// The packages that proxies are made of, and which of them proxyctl can stand in for.
import { posix } from 'node:path';

/** Our folder for each, and the major version whose API it has. */
export const STOCK_PACKAGES: Record<string, { folder: string; major: number }> = {
  '@titaniumnetwork-dev/ultraviolet': { folder: 'uv', major: 3 },
  '@mercuryworkshop/scramjet': { folder: 'scram', major: 1 },
  '@mercuryworkshop/bare-mux': { folder: 'baremux', major: 2 },
  '@mercuryworkshop/epoxy-transport': { folder: 'epoxy', major: 2 },
  '@mercuryworkshop/libcurl-transport': { folder: 'libcurl', major: 1 },
  '@mercuryworkshop/bare-as-module3': { folder: 'baremod', major: 2 },
};

/** Versions of Scramjet 2's packages that work together, for a front end that names none. */
export const SCRAMJET_2: Record<string, string> = {
  '@mercuryworkshop/scramjet': '2.0.67-alpha.2',
  '@mercuryworkshop/scramjet-controller': '0.0.14',
  '@mercuryworkshop/scramjet-utils': '0.0.3',
  '@mercuryworkshop/libcurl-transport': '2.0.5',
  '@mercuryworkshop/epoxy-transport': '3.0.1',
};

/** Each of its files: the option of proxy-bootstrap that gives its path, the usual path, and its place in a package. */
export const SCRAMJET_2_FILES = (
  [
    ['scramjetBundlePath', '/scram/scramjet.js', 'scramjet/dist/scramjet.js'],
    ['scramjetWasmPath', '/scram/scramjet.wasm', 'scramjet/dist/scramjet.wasm'],
    ['scramjetUtilsBundlePath', '/scram/scramjet-utils.js', 'scramjet-utils/dist/scramjet-utils.js'],
    [
      'scramjetControllerApiPath',
      '/controller/controller.api.js',
      'scramjet-controller/dist/controller.api.js',
    ],
    [
      'scramjetControllerInjectPath',
      '/controller/controller.inject.js',
      'scramjet-controller/dist/controller.inject.js',
    ],
    ['scramjetControllerSwPath', '/controller/controller.sw.js', 'scramjet-controller/dist/controller.sw.js'],
    ['libcurlClientPath', '/clients/libcurl-client.js', 'libcurl-transport/dist/index.js'],
    ['epoxyClientPath', '/clients/epoxy-client.js', 'epoxy-transport/dist/index.js'],
  ] as const
).map(([option, path, file]) => ({ option, path, file: `node_modules/@mercuryworkshop/${file}` }));

/** Our file that a path stands for, to judge by its name. */
export function roleOfName(path: string): string | undefined {
  const name = posix.basename(path);
  if (/^uv\.(bundle|client|handler|config|sw)\.js$/.test(name)) return `uv/${name}`;
  if (/^scramjet\.(all\.js|sync\.js|wasm\.wasm)$/.test(name)) return `scram/${name}`;
  if (/bare-?mux[^/]*\/(dist\/)?(index\.m?js|worker\.js)$/i.test(path)) return `baremux/${name}`;
  const transport = /(epoxy|libcurl)[^/]*\/(dist\/)?index\.mjs$/i.exec(path)?.[1];
  return transport && `${transport.toLowerCase()}/${name}`;
}

/** What only a package's own code holds. Front ends rename their copies, so names do not tell. */
const SIGNATURES: Record<string, RegExp> = {
  'uv/uv.bundle.js': /\.Ultraviolet\s*=[^=]/,
  'uv/uv.handler.js': /\b__uvHook\b/,
  'uv/uv.client.js': /\.UVClient\s*=[^=]/,
  'uv/uv.sw.js': /\.UVServiceWorker\s*=[^=]|\bclass UVServiceWorker\b/,
  'scram/scramjet.all.js': /\.\$scramjetLoadController\s*=[^=]/,
  'baremux/index.js': /\.BareMuxConnection\s*=[^=]/,
};

/** The stock file that a front end's script is a copy of. */
export function roleOfCopy(bytes: Buffer): string | undefined {
  const text = bytes.toString('latin1');
  return Object.keys(SIGNATURES).find((role) => SIGNATURES[role]!.test(text));
}

export const STOCK_PATH =
  /(^|\/)(uv\.(bundle|client|handler|sw)\.js|scramjet\.[\w.]+)$|^(baremux|epoxy|libcurl|baremod)\//;

/** A copy mentions every name and path of its package, so it says nothing about the front end. */
export const isStockCopy = (path: string, bytes: Buffer): boolean =>
  STOCK_PATH.test(path) || roleOfCopy(bytes) !== undefined;
