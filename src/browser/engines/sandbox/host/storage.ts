import { STORAGE_QUOTA } from '../limits.js';
import { asRecord, onSavedElsewhere, readSaved, saveNow, saveSoon, writeSaved } from './saved.js';

/** `{ [origin]: { [key]: value } }`. That shape is public, so its version stands under a key of its own. */
const KEY = 'proxy_local_storage';
const FORMAT_KEY = 'proxyctl.sandbox.storage';
const VERSION = 1;

type Listener = (key: string | null, value: string | null) => void;

/** One origin's localStorage or sessionStorage, shared by its frames. */
export class Area {
  readonly items = new Map<string, string>();
  readonly listeners = new Set<Listener>();
  #size = 0;

  /** A null value removes the key, and a null key removes all. Every listener but `from` hears of it. */
  set(key: string | null, value: string | null, from?: Listener): void {
    if (key === null) {
      this.items.clear();
      this.#size = 0;
    } else {
      const sizeOf = (text?: string | null): number =>
        typeof text === 'string' ? key.length + text.length : 0;
      const growth = sizeOf(value) - sizeOf(this.items.get(key));
      if (from && growth > 0 && this.#size + growth > STORAGE_QUOTA) return;
      this.#size += growth;
      if (value === null) this.items.delete(key);
      else this.items.set(key, value);
    }
    for (const listener of this.listeners) if (listener !== from) listener(key, value);
  }

  copy(): Area {
    const copy = new Area();
    for (const [key, value] of this.items) copy.set(key, value);
    return copy;
  }
}

class SavedArea extends Area {
  /** Also true while the host's storage is full or blocked: then this is the only copy. */
  unsaved = false;

  constructor(readonly origin: string) {
    super();
  }

  override set(key: string | null, value: string | null, from?: Listener): void {
    super.set(key, value, from);
    if (!from) return;
    this.unsaved = true;
    saveSoon(save);
  }

  refresh(saved: Record<string, unknown>): void {
    if (this.unsaved) return;
    const items = new Map(Object.entries(asRecord(saved[this.origin])));
    for (const key of this.items.keys()) if (!items.has(key)) this.set(key, null);
    for (const [key, item] of items) {
      const value = typeof item === 'string' ? item : JSON.stringify(item);
      if (this.items.get(key) !== value) this.set(key, value);
    }
  }
}

const areas = new Map<string, SavedArea>();
const isReadable = (): boolean => !(Number(readSaved(FORMAT_KEY).version) > VERSION);

function save(): void {
  if (!isReadable()) return;
  writeSaved(FORMAT_KEY, { version: VERSION });
  // One origin at a time, so that one that does not fit costs the others nothing.
  for (const area of areas.values()) {
    if (!area.unsaved) continue;
    const saved = readSaved(KEY);
    saved[area.origin] = area.items.size > 0 ? Object.fromEntries(area.items) : undefined;
    area.unsaved = !writeSaved(KEY, saved);
  }
}

function refresh(): void {
  const saved = isReadable() ? readSaved(KEY) : {};
  for (const area of areas.values()) area.refresh(saved);
}

export function openLocalStorage(origin: string): Area {
  saveNow();
  for (const area of areas.values())
    if (!area.unsaved && area.listeners.size === 0) areas.delete(area.origin);
  const area = areas.get(origin) ?? new SavedArea(origin);
  areas.set(origin, area);
  refresh();
  return area;
}

export function clearLocalStorage(): void {
  for (const area of areas.values()) area.unsaved = false;
  writeSaved(KEY, {});
  for (const area of areas.values()) area.set(null, null);
}

onSavedElsewhere(KEY, refresh);
