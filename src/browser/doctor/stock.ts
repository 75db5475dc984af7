// Looks at a stock engine from inside the site's page.
import type { Codec } from '../../protocol/codecs.js';
import { tryCodec, type CodecTrial } from '../../protocol/trials.js';

interface UltravioletConfig {
  prefix: string;
  encodeUrl: Codec['encode'];
  decodeUrl: Codec['decode'];
}

/** Scramjet's codec is source text in its config. Ultraviolet's is in the global of this name. */
export type CodecSource = Record<keyof Codec, string> | string;

const globals = globalThis as unknown as Record<string, UltravioletConfig | undefined>;

/** Whether this page or worker has the codec of the engine at `prefix`. */
export function hasCodec(source: CodecSource, prefix: string): boolean {
  return typeof source !== 'string' || globals[source]?.prefix === prefix;
}

function codecOf(source: CodecSource): Codec {
  const compile = (text: string): Codec['encode'] => new Function(`return ${text}`)();
  if (typeof source !== 'string') return { encode: compile(source.encode), decode: compile(source.decode) };
  const config = globals[source]!;
  return { encode: (url) => config.encodeUrl(url), decode: (text) => config.decodeUrl(text) };
}

export function encode(source: CodecSource, url: string): string {
  return codecOf(source).encode(url);
}

export function decode(source: CodecSource, text: string): string {
  return codecOf(source).decode(text);
}

export function tryStockCodec(source: CodecSource): CodecTrial {
  const isUltraviolet = typeof source === 'string';
  // Scramjet takes a form's query and the fragment off by itself, before it decodes.
  const trial = tryCodec(
    { encode: (url) => encode(source, url), decode: (text) => decode(source, text) },
    isUltraviolet,
  );
  const { Ultraviolet } = globalThis as { Ultraviolet?: { codec?: Record<string, Codec> } };
  const stock =
    isUltraviolet &&
    Object.values(Ultraviolet?.codec ?? {}).some(
      (codec) => codec.decode === globals[source]?.decodeUrl && codec.encode === globals[source]?.encodeUrl,
    );
  return { ...trial, stock };
}

/** The stores of a database, or null if there is none. Opening one that is not there would make it. */
export async function storesOf(database: string): Promise<string[] | null> {
  if (!(await indexedDB.databases()).some(({ name }) => name === database)) return null;
  const request = indexedDB.open(database);
  await new Promise((resolve, reject) => Object.assign(request, { onsuccess: resolve, onerror: reject }));
  request.result.close();
  return [...request.result.objectStoreNames];
}

export async function activeScopes(): Promise<string[]> {
  const registrations = await navigator.serviceWorker.getRegistrations();
  return registrations.filter(({ active }) => active).map(({ scope }) => scope);
}

export function register(url: string): void {
  navigator.serviceWorker.register(url).catch(() => {
    // The spy has reported it.
  });
}

export function openFrame(src: string): void {
  document.documentElement.append(Object.assign(document.createElement('iframe'), { src }));
}
