// A project's own codecs, hooks and service worker, made fit for places that cannot import a module.
import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { runInNewContext } from 'node:vm';
import type { Config } from '../../config/schema.js';
import { messageOf, UserError } from '../../errors.js';
import {
  builtInCodecSource,
  CODEC_NAMES,
  HARD_URLS,
  withBrowserSuffix,
  type Codec,
} from '../../protocol/codecs.js';

async function readOwn(config: Config, setting: string, path: string): Promise<string> {
  return readFile(resolve(config.dir, path), 'utf8').catch(() => {
    throw new UserError(
      `"${setting}" names ${path}, which cannot be read.`,
      `Give a path from ${config.dir}.`,
      2,
    );
  });
}

/** An expression whose value is the module's exports. */
async function moduleSource(config: Config, setting: string, path: string): Promise<string> {
  await readOwn(config, setting, path);
  const esbuild = await import('esbuild-wasm');
  try {
    const { outputFiles } = await esbuild.build({
      entryPoints: [resolve(config.dir, path)],
      absWorkingDir: config.dir,
      bundle: true,
      minifyWhitespace: true,
      format: 'iife',
      globalName: 'exported',
      write: false,
      logLevel: 'silent',
    });
    return `(()=>{${outputFiles[0]!.text};return exported})()`;
  } catch (error) {
    const [problem] = (error as { errors?: import('esbuild-wasm').Message[] }).errors ?? [];
    const place = problem?.location ? `${problem.location.file}:${problem.location.line}` : path;
    throw new UserError(
      `${place}: ${problem?.text ?? messageOf(error)}.`,
      `Fix it, or take it out of "${setting}".`,
      2,
    );
  }
}

function checkCodec(source: string, path: string): void {
  const refuse = (problem: string): never => {
    const fix =
      'It must export encode(url) and decode(text), and its output must survive in a path: try encodeURIComponent last.';
    throw new UserError(`The codec ${path} ${problem}.`, fix, 2);
  };
  const globals = { atob, btoa, URL, URLSearchParams, TextEncoder, TextDecoder };
  for (const url of HARD_URLS.map((hard) => new URL(hard).href)) {
    let back: string;
    try {
      const codec = runInNewContext(source, { ...globals }, { timeout: 2000 }) as Codec;
      // The browser has its say on the encoded text before the decoder gets it.
      const { href, search, hash } = new URL(`http://proxy.invalid/p/${codec.encode(url)}`);
      back =
        search || hash
          ? 'a path cut short at ? or #'
          : codec.decode(href.slice('http://proxy.invalid/p/'.length));
    } catch (error) {
      back = `the error "${(error as Error).message}"`;
    }
    if (back !== url)
      refuse(`does not round-trip: ${url.slice(0, 80)} comes back as ${String(back).slice(0, 80)}`);
  }
}

/** An expression whose value is the engine's codec. */
export async function codecSource(config: Config, engine: 'scramjet' | 'ultraviolet'): Promise<string> {
  const { codec } = config[engine];
  const builtIn = CODEC_NAMES.find((name) => name === codec);
  if (builtIn) return builtInCodecSource(builtIn);
  const exported = await moduleSource(config, `${engine}.codec`, codec);
  const source = `(${withBrowserSuffix})((m=>m.default??m)(${exported}))`;
  checkCodec(source, codec);
  return source;
}

/** An expression whose value is a list of `PageHook`s. */
export async function hooksSource(config: Config): Promise<string> {
  const hooks = config.scramjet.hooks.map(async (hook) => {
    const { module: name, sites } = typeof hook === 'string' ? { module: hook, sites: undefined } : hook;
    return `{...${JSON.stringify({ name, sites })},load:()=>${await moduleSource(config, 'scramjet.hooks', name)}}`;
  });
  return `[${(await Promise.all(hooks)).join(',')}]`;
}

/** An expression whose value is a function that runs the project's service worker, or undefined. */
export async function ownWorkerSource(config: Config): Promise<string> {
  const path = config.scramjet.serviceWorker;
  return path ? `()=>${await moduleSource(config, 'scramjet.serviceWorker', path)}` : 'undefined';
}
