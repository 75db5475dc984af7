import type { UltravioletWorker } from '../../worker/ultraviolet.js';
import type { MendedEngine, WorkerEngine } from '../../worker/types.js';
import { mendUltravioletRewriter } from '../ultraviolet-rewriter.js';
import type { Ultraviolet } from '../ultraviolet-types.js';
import { MODULE_WORKER } from '../wire.js';
import { editText, mendHttp, withRequest } from './http.js';

/** How the engine starts itself in a worker, with a call that a module may not make. */
const PROLOGUE = /^if \(!self\.__uv\) \{.*?importScripts\((.*?)\);\s*\}/s;

function withImports(source: string): string {
  return source.replace(PROLOGUE, (_, scripts: string) =>
    (JSON.parse(`[${scripts}]`) as string[]).map((path) => `import ${JSON.stringify(path)};`).join(''),
  );
}

/** Wraps the engine with what it gets wrong by itself. */
export function mendUltraviolet(engine: WorkerEngine, { config }: UltravioletWorker): MendedEngine {
  const { construct } = config;
  config.construct = (rewriter, where) => {
    // Its jar opens a database for each request, and never closes one.
    Object.assign(rewriter.cookie, { db: async () => null, getCookies: async () => [] });
    mendUltravioletRewriter(rewriter as unknown as Ultraviolet);
    construct?.(rewriter, where);
  };

  const respond: WorkerEngine['respond'] = async (event, send) => {
    const { url, destination } = event.request;
    if (!destination.endsWith('worker')) return engine.respond(event, send);
    // It does not know shared workers.
    const response = await engine.respond(withRequest(event, { destination: 'worker' }), send);
    return url.endsWith(MODULE_WORKER) ? editText(response, withImports) : response;
  };
  const encode = (url: string): string => url.replace(/^[^#]*/, engine.encode);
  return mendHttp('ultraviolet', { ...engine, encode, respond }, /<script __uv-script=/);
}
