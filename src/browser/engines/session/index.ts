import type { Engine, EngineHost } from '../types.js';

export function createEngine(_host: EngineHost): Promise<Engine> {
  return Promise.reject(new Error('Not written yet.'));
}
