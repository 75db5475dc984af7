import type { Engine, EngineHost } from '../types.js';
import { createWorkerEngine } from '../service-worker/engine.js';

export { clearData } from '../service-worker/clear.js';

export function createEngine(host: EngineHost): Promise<Engine> {
  return createWorkerEngine('ultraviolet', host, (page) => Reflect.get(page, '__uv')?.eval);
}
