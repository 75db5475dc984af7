import type { Engine, EngineHost } from '../types.js';
import { createWorkerEngine } from '../service-worker/engine.js';

export { clearData } from '../service-worker/clear.js';

export function createEngine(host: EngineHost): Promise<Engine> {
  const { wrapfn = '' } = host.site.manifest.scramjet.globals;
  return createWorkerEngine('scramjet', host, (page) => Reflect.get(page, wrapfn)?.(page.eval, false));
}
