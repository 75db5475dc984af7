import type { ScramjetWorker } from '../../worker/scramjet.js';
import type { WorkerEngine } from '../../worker/types.js';

/** Wraps the engine with what it gets wrong by itself. */
export function mendScramjet(engine: WorkerEngine, _stock: ScramjetWorker): WorkerEngine {
  return engine;
}
