// Where the HTTP cache keeps its entries. Making a Blob waits for the browser's own process, on the thread that a
// loading page may share, so an entry stays in memory until things are quiet.
import { bytesOf, streamOf } from './bodies.js';
import { inStore, openDatabase } from './database.js';

const NAME = 'proxyctl-http-cache-v1';
export const MAX_BYTES = 256 * 1024 * 1024;
const MAX_UNSAVED_BYTES = MAX_BYTES / 8;
/** What an entry counts beyond its body, which also bounds their number. */
const OVERHEAD_BYTES = 32 * 1024;
const QUIET_MS = 400;
const SWEEP_MS = 60_000;

export type StoredBody = Blob | Uint8Array<ArrayBuffer>[];

export interface Stored {
  key: string;
  body: StoredBody;
  stored: number;
}

const inEntries = <T = undefined>(work: (store: IDBObjectStore) => IDBRequest<T> | void): Promise<T> =>
  inStore(openDatabase(NAME, ['responses']), 'responses', work);

const unsaved = new Map<string, Stored>();
let keys: Promise<Set<IDBValidKey>> | undefined;
let saving: ReturnType<typeof setTimeout> | undefined;
let sweeping: ReturnType<typeof setTimeout> | undefined;

/** So that a miss costs no trip to the disk. */
const storedKeys = (): Promise<Set<IDBValidKey>> =>
  (keys ??= inEntries((store) => store.getAllKeys()).then(
    (all) => new Set(all),
    () => new Set(),
  ));

const sizeOf = ({ body }: Stored): number =>
  OVERHEAD_BYTES + (body instanceof Blob ? body.size : body.reduce((sum, piece) => sum + piece.length, 0));

async function sweep(): Promise<void> {
  sweeping = undefined;
  let bytes = 0;
  const entries = (await inEntries<Stored[]>((store) => store.getAll())).sort((a, b) => b.stored - a.stored);
  const over = entries.filter((entry) => (bytes += sizeOf(entry)) > MAX_BYTES);
  await inEntries((store) => over.forEach(({ key }) => store.delete(key)));
}

/** Saves the oldest, and goes on in another task. */
async function saveNext(): Promise<void> {
  const known = await storedKeys();
  const [entry] = unsaved.values();
  if (!entry) return;
  const { key, body } = entry;
  unsaved.delete(key);
  known.add(key);
  // A later read or removal opens the database later, and so comes behind this.
  const saved = { ...entry, body: body instanceof Blob ? body : new Blob(body) };
  inEntries((store) => void store.put(saved, key)).catch(() => {});
  sweeping ??= setTimeout(() => sweep().catch(() => {}), SWEEP_MS);
  saveIn(0);
}

function saveIn(ms: number): void {
  clearTimeout(saving);
  saving = setTimeout(saveNext, ms);
}

export function write(entry: Stored): void {
  unsaved.set(entry.key, entry);
  let bytes = 0;
  for (const each of unsaved.values()) bytes += sizeOf(each);
  if (bytes > MAX_UNSAVED_BYTES) void saveNext();
  else saveIn(QUIET_MS);
}

export async function read<T extends Stored>(key: string): Promise<T | undefined> {
  const known = await storedKeys();
  if (unsaved.has(key) || !known.has(key)) return unsaved.get(key) as T | undefined;
  return inEntries<T | undefined>((store) => store.get(key)).catch(() => undefined);
}

export async function remove(stale: string[]): Promise<void> {
  for (const key of stale) unsaved.delete(key);
  const known = await storedKeys();
  const held = stale.filter((key) => known.delete(key));
  if (held.length > 0) await inEntries((store) => held.forEach((key) => store.delete(key))).catch(() => {});
}

export const bodyOf = ({ body }: Stored): ReadableStream<Uint8Array> =>
  body instanceof Blob ? body.stream() : streamOf(body);

/** Keeps what is made from a response, as JSON in the same space. The name has to tell all that it is made from. */
export async function remembered<T>(name: string, make: () => Promise<T>): Promise<T> {
  const key = `made ${name}`;
  const kept = await read(key);
  const json = kept && (await bytesOf(bodyOf(kept)).catch(() => undefined));
  if (json) return JSON.parse(new TextDecoder().decode(json)) as T;
  const value = await make();
  write({ key, body: [new TextEncoder().encode(JSON.stringify(value))], stored: Date.now() });
  return value;
}

export async function clearHttpCache(): Promise<void> {
  unsaved.clear();
  await inEntries((store) => store.clear()).catch(() => {});
  keys = undefined;
}
