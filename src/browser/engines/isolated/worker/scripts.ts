// Rewrites a script on its way to a page or a worker.
import { OWN_PATH } from '../../../../protocol/sites.js';
import { decode } from '../../../../web/charset.js';
import { contentTypeOf, essenceOf } from '../../../../web/mime.js';
import { restore } from '../../../../web/rewrite/script-abridged.js';
import { withoutFragment } from '../../../../web/url.js';
import { bytesOf } from '../../../network/bodies.js';
import type { Delivery, ScriptJob, ScriptUse } from '../messages.js';
import { scriptJob } from '../script-job.js';
import type { Broker } from './brokers.js';
import { loadRewriters, PAGE_SCRIPT } from './scope.js';

/** Followed by a module worker's config. */
export const START_PATH = `${OWN_PATH}start?`;
export const startScript = (json: string): string => `self.__proxyctl=${json};`;

const integrities = new Map<string, string>();

export function expectIntegrity(url: string, hashes: string): void {
  integrities.set(withoutFragment(url), hashes);
}

/** The hashes hold for wherever a redirect leads. */
export function moveIntegrity(from: string, to: string): void {
  const hashes = integrities.get(withoutFragment(from));
  if (hashes) expectIntegrity(to, hashes);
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

function prelude({ config }: Delivery, { url, module }: ScriptJob): string {
  if (!config) return '';
  const json = JSON.stringify({ ...config, url });
  // A module's imports run before its own statements.
  return module
    ? `import"${location.origin}${START_PATH}${encodeURIComponent(json)}";import"${PAGE_SCRIPT}";`
    : `${startScript(json)}importScripts("${PAGE_SCRIPT}");`;
}

export async function rewriteScriptResponse(
  delivery: Delivery,
  { identity }: Broker,
  destination: string,
  use: ScriptUse,
): Promise<void> {
  const { headers } = delivery;
  const job = scriptJob(delivery, await bytesOf(delivery.body), use);
  let bytes = new Uint8Array(job.body);
  await checkIntegrity(job.url, bytes);
  const { insertPrelude, PASS_THROUGH, scriptFile } = await loadRewriters();
  const rewritten = delivery.rewritten === undefined ? scriptFile(identity, job) : delivery.rewritten;
  const first = destination.endsWith('worklet')
    ? `globalThis.__pc??=${PASS_THROUGH};`
    : prelude(delivery, job);
  const encoding = rewritten ? 'utf-8' : job.encoding;
  if (rewritten) bytes = restore(bytes, rewritten);
  if (first || encoding !== 'utf-8') {
    const code = decode(bytes, encoding);
    bytes = new TextEncoder().encode(first ? insertPrelude(code, first) : code);
  }
  delivery.body = bytes.buffer;
  headers['content-type'] = `${essenceOf(contentTypeOf(headers)) || 'text/plain'};charset=utf-8`;
  delete headers['content-length'];
}
