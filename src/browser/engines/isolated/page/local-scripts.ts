// No worker sees a script at a `blob:` or `data:` URL. It is read here, and loaded from a rewritten copy.
import { original } from '../../../runtime/hook.js';

const { XMLHttpRequest: Request, Blob } = self;
const { createObjectURL } = URL;
const [open, send] = ['open', 'send'].map((name) => original(Request.prototype, name));
/** A module is known by its URL, so each has one copy. */
const copies = new Map<string, string>();

export function rewrittenCopy(url: string, rewrite: (source: string) => string): string {
  if (copies.has(url)) return copies.get(url)!;
  try {
    const request = new Request();
    open!(request, 'GET', url, false);
    send!(request);
    const type = request.getResponseHeader('content-type') ?? '';
    const code = /json|css/.test(type) ? request.responseText : rewrite(request.responseText);
    if (code === request.responseText) return url;
    const copy = createObjectURL(
      new Blob([code], { type: type.replace(/;.*|$/, (_, at) => (at ? ';charset=utf-8' : '')) }),
    );
    copies.set(url, copy).set(copy, copy);
    return copy;
  } catch {
    return url;
  }
}

/** For a blob whose script has been through the worker. */
export function markRewritten(url: string): string {
  copies.set(url, url);
  return url;
}
