// Which responses are scripts, for the broker and a site's worker to agree on.
import { scriptEncoding } from '../../../web/charset.js';
import { contentTypeOf } from '../../../web/mime.js';
import { withoutFragment } from '../../../web/url.js';
import type { Delivery, ScriptJob, ScriptUse } from './messages.js';

/** A module may import data, styles and WebAssembly too. */
export const isScript = ({ status, headers }: Pick<Delivery, 'status' | 'headers'>): boolean =>
  status === 200 && !/json|css|wasm/.test(contentTypeOf(headers));

export function scriptJob(
  { url, headers }: Pick<Delivery, 'url' | 'headers'>,
  body: ArrayBuffer,
  use: ScriptUse,
): ScriptJob {
  const encoding = scriptEncoding(new Uint8Array(body), contentTypeOf(headers), use.encoding);
  return { body, url: withoutFragment(url), module: use.module, encoding };
}
