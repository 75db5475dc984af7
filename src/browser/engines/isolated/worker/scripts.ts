// Rewrites a script on its way to a page or a worker.
import { OWN_PATH } from '../../../../protocol/sites.js';
import { decode, scriptEncoding } from '../../../../web/charset.js';
import { contentTypeOf, essenceOf } from '../../../../web/mime.js';
import { insertPrelude, PASS_THROUGH } from '../../../../web/rewrite/script.js';
import { withoutFragment } from '../../../../web/url.js';
import type { Delivery } from '../messages.js';
import { script } from '../rewriters.js';
import type { Broker } from './brokers.js';
import { PAGE_SCRIPT } from './scope.js';

interface Use {
  destination: string;
  /** Undefined where the request does not show it. */
  isModule: boolean | undefined;
  /** The page's. */
  encoding: string | undefined;
}

/** Followed by a module worker's config. */
export const START_PATH = `${OWN_PATH}start?`;
export const startScript = (json: string): string => `self.__proxyctl=${json};`;

/** From this length on, the broker's warm thread and its cache are worth the trip. */
const LONG = 10_000;

const integrities = new Map<string, string>();

export function expectIntegrity(url: string, hashes: string): void {
  integrities.set(withoutFragment(url), hashes);
}

async function checkIntegrity(url: string, bytes: Uint8Array<ArrayBuffer>): Promise<void> {
  const hashes = [...(integrities.get(url) ?? '').matchAll(/\bsha(256|384|512)-([\w+/-]+)/g)];
  integrities.delete(url);
  if (hashes.length === 0) return;
  const bits = Math.max(...hashes.map(([, size]) => Number(size)));
  const digest = btoa(
    String.fromCharCode(...new Uint8Array(await crypto.subtle.digest(`SHA-${bits}`, bytes))),
  );
  const matches = hashes.some(
    ([, , hash]) => hash!.replaceAll('-', '+').replaceAll('_', '/') === digest.replace(/=+$/, ''),
  );
  if (!matches) throw new Error(`${url} does not match its integrity attribute.`);
}

function prelude({ config, url }: Delivery, { destination, isModule }: Use): string {
  if (destination.endsWith('worklet')) return `globalThis.__pc??=${PASS_THROUGH};`;
  if (!config) return '';
  const json = JSON.stringify({ ...config, url });
  // A module's imports run before its own statements.
  return isModule
    ? `import"${location.origin}${START_PATH}${encodeURIComponent(json)}";import"${PAGE_SCRIPT}";`
    : `${startScript(json)}importScripts("${PAGE_SCRIPT}");`;
}

export async function rewriteScriptResponse(
  delivery: Delivery,
  { identity, channel }: Broker,
  use: Use,
): Promise<void> {
  const { url, headers } = delivery;
  const bytes = new Uint8Array(await new Response(delivery.body as BodyInit).arrayBuffer());
  await checkIntegrity(url, bytes);
  const start = performance.now();
  const type = contentTypeOf(headers);
  const isClassic = use.isModule === false && !delivery.config;
  const source = decode(
    bytes,
    isClassic ? scriptEncoding(bytes, type, use.encoding) : scriptEncoding(bytes, type),
  );
  const first = prelude(delivery, use);
  const module = use.destination.endsWith('worklet') || use.isModule;
  const here = (): string => script(identity, source, url, module);
  const code =
    source.length < LONG
      ? here()
      : (await channel.ask('rewrite', { source, url, module }).catch(here)) || source;
  delivery.body = new TextEncoder().encode(first ? insertPrelude(code, first) : code).buffer;
  headers['content-type'] = `${essenceOf(type) || 'text/plain'};charset=utf-8`;
  delete headers['content-length'];
  if (code !== source)
    channel.tell('debug', { type: 'rewrite', kind: 'js', url, ms: performance.now() - start });
}
