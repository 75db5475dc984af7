import type { Engine, EngineHost } from './types.js';
import { createWorkerEngine } from './worker-engine.js';

export function createEngine(host: EngineHost): Promise<Engine> {
  return createWorkerEngine('ultraviolet', host, (page) => Reflect.get(page, '__uv')?.eval);
}
