import type { EngineHost, HistoryMove } from '../../types.js';
import type { Memory } from '../messages.js';
import type { Navigation } from './documents.js';
import type { Slot } from './slot.js';

/** What all the frames under one ProxyFrame share, and what the engine hears from them. */
export interface Tab {
  readonly host: EngineHost;
  readonly slots: Map<string, Slot>;
  /** A page wants the top frame to go somewhere. */
  follow(navigation: Navigation, replace: boolean): void;
  go(delta: number): void;
  moved(url: URL, how: HistoryMove, state: unknown): void;
  remember(url: URL, memory: Memory): void;
  /** The top document went away, and not by our doing. */
  lost(): void;
}
