// The host page's own storage, which may be blocked, full, or hold anything.
const SAVE_MS = 100;
const waiting = new Set<() => void>();
let timer: ReturnType<typeof setTimeout> | undefined;

export function asRecord(value: unknown): Record<string, unknown> {
  try {
    const parsed: unknown = typeof value === 'string' ? JSON.parse(value) : value;
    return typeof parsed === 'object' && parsed && !Array.isArray(parsed) ? { ...parsed } : {};
  } catch {
    return {};
  }
}

export function readSaved(key: string): Record<string, unknown> {
  try {
    return asRecord(localStorage.getItem(key));
  } catch {
    return {};
  }
}

/** Tells whether the value was kept. */
export function writeSaved(key: string, value: object): boolean {
  try {
    localStorage.setItem(key, JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}

/** Gathers a burst of changes into one write. */
export function saveSoon(save: () => void): void {
  waiting.add(save);
  timer ??= setTimeout(saveNow, SAVE_MS);
}

export function saveNow(): void {
  clearTimeout(timer);
  timer = undefined;
  for (const save of waiting) save();
  waiting.clear();
}

/** Calls back when another tab changes a key of localStorage. */
export function onSavedElsewhere(key: string, listener: () => void): void {
  window.addEventListener('storage', (event) => (event.key ?? key) === key && listener());
}

addEventListener('pagehide', saveNow);
