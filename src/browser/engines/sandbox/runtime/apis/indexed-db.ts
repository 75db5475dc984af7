// An opaque origin has no IndexedDB. This one is in memory, and ends with the document.
import * as memory from 'fake-indexeddb';
import { defineGlobal } from '../../../../runtime/hook.js';

export function installIndexedDb(): void {
  for (const [name, value] of Object.entries(memory)) if (name in globalThis) defineGlobal(name, value);
}
