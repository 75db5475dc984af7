// Looks at a stock engine from inside the site's page.
import type { Codec } from '../../protocol/codecs.js';
import { tryCodec, type CodecTrial } from '../../protocol/trials.js';

interface UltravioletGlobals {
  __uv$config?: { encodeUrl: Codec['encode']; decodeUrl: Codec['decode'] };
  Ultraviolet?: { codec?: Record<string, Codec> };
}

/** Scramjet's codec is source text in its config. Without that, the codec is Ultraviolet's. */
export type CodecSource = Record<keyof Codec, string> | undefined;

function codecOf(source: CodecSource): Codec {
  const compile = (text: string): Codec['encode'] => new Function(`return ${text}`)();
  if (source) return { encode: compile(source.encode), decode: compile(source.decode) };
  const config = (globalThis as UltravioletGlobals).__uv$config!;
  return { encode: (url) => config.encodeUrl(url), decode: (text) => config.decodeUrl(text) };
}

export function encode(source: CodecSource, url: string): string {
  return codecOf(source).encode(url);
}

export function decode(source: CodecSource, text: string): string {
  return codecOf(source).decode(text);
}

export function tryStockCodec(source: CodecSource): CodecTrial {
  const { __uv$config, Ultraviolet } = globalThis as UltravioletGlobals;
  // Scramjet takes a form's query and the fragment off by itself, before it decodes.
  const trial = tryCodec(
    { encode: (url) => encode(source, url), decode: (text) => decode(source, text) },
    !source,
  );
  const stock = Object.values(Ultraviolet?.codec ?? {}).some(
    ({ decode }) => decode === __uv$config?.decodeUrl,
  );
  return { ...trial, stock: !source && stock };
}

/** The stores of Scramjet's database, or null if there is none. Opening one that is not there would make it. */
export async function scramjetStores(): Promise<string[] | null> {
  if (!(await indexedDB.databases()).some(({ name }) => name === '$scramjet')) return null;
  const request = indexedDB.open('$scramjet');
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
