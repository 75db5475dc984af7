import type { Config } from '../../config/schema.js';
import type { Codec } from '../../protocol/codecs.js';
import type { WorkerEngineName } from '../../protocol/worker.js';
import { projectConfig, type CommonFlags, type Server } from '../server.js';
import { DEFAULT_SETUP, namedCodec, type Scheme, type Setup } from './setup.js';

const WORKER_ENGINES: WorkerEngineName[] = ['scramjet', 'ultraviolet'];

/** The project's own codec is the user's code, which `serve` also runs. */
async function projectScheme(config: Config, engine: WorkerEngineName): Promise<Scheme> {
  const { prefix, codec: name } = config[engine];
  const scheme = { engine, prefix: config.basePath + prefix.slice(1), ...namedCodec(name) };
  if (scheme.codec) return scheme;
  const { codecSource } = await import('../../server/assets/project-code.js');
  return { ...scheme, codec: new Function(`return ${await codecSource(config, engine)}`)() as Codec };
}

export async function fromProject(flags: CommonFlags): Promise<Setup> {
  const config = await projectConfig(flags);
  return {
    origin: config.publicUrl ? new URL(config.publicUrl).origin : '',
    basePath: config.basePath,
    engine: config.engine === 'auto' ? 'scramjet' : config.engine,
    schemes: await Promise.all(WORKER_ENGINES.map((engine) => projectScheme(config, engine))),
    stock: false,
    dictionary: async (id) => (await import('./stored.js')).storedDictionary(config, id),
  };
}

async function thirdPartySchemes(server: Server): Promise<Scheme[]> {
  const { stockCodecName } = await import('../third-party.js');
  const found = WORKER_ENGINES.flatMap((engine) => {
    const prefix = server.site?.engines[engine]?.prefix;
    return prefix ? [{ engine, prefix: new URL(prefix).pathname }] : [];
  });
  return Promise.all(
    found.map(async (one) => ({ ...one, ...namedCodec(await stockCodecName(server, one.engine)) })),
  );
}

export async function setupOf(server: Server): Promise<Setup> {
  const { root, manifest } = server;
  const { ask, jsonOf } = await import('../ask.js');
  const schemes = manifest
    ? WORKER_ENGINES.map((engine) => ({
        engine,
        prefix: new URL(manifest[engine].prefix, root).pathname,
        ...namedCodec(manifest[engine].codec),
      }))
    : await thirdPartySchemes(server);
  return {
    origin: root.origin,
    basePath: new URL('.', root).pathname,
    engine: manifest?.engine ?? schemes[0]?.engine ?? DEFAULT_SETUP.engine,
    schemes,
    stock: !manifest,
    async dictionary(id) {
      const dictionary = jsonOf(await ask(server, new URL(`api/shuffleDict?id=${id}`, root)));
      return typeof dictionary === 'string' || dictionary === null ? dictionary : undefined;
    },
  };
}
