import type { UltravioletWorker } from '../../worker/ultraviolet.js';
import type { WorkerEngine } from '../../worker/types.js';

/** Wraps the engine with what it gets wrong by itself. */
export function mendUltraviolet(engine: WorkerEngine, _stock: UltravioletWorker): WorkerEngine {
  return engine;
}
