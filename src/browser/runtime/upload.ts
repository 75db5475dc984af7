// An XHR that a service worker takes has no upload events, and upload forms wait for them.
import { hookArguments, type Global } from './hook.js';

const { addEventListener, dispatchEvent } = EventTarget.prototype;

/** Of a form, the values alone. */
const sizeOf = (body: unknown): number =>
  new Blob(
    Object.prototype.toString.call(body) === '[object FormData]'
      ? [...(body as FormData).values()]
      : [body as BlobPart],
  ).size;

/** The upload is reported as done when the response begins. */
export function installUploadEvents({ XMLHttpRequest, ProgressEvent }: Global): void {
  const bodies = new WeakMap<XMLHttpRequest, unknown>();
  function finish(this: XMLHttpRequest): void {
    const body = bodies.get(this);
    if (this.readyState < XMLHttpRequest.HEADERS_RECEIVED || !bodies.delete(this) || !this.status) return;
    const total = sizeOf(body);
    for (const type of ['progress', 'load', 'loadend'])
      dispatchEvent.call(
        this.upload,
        new ProgressEvent(type, { lengthComputable: true, loaded: total, total }),
      );
  }
  hookArguments(XMLHttpRequest.prototype, 'send', ([body], request) => {
    if (!body) return void bodies.delete(request);
    bodies.set(request, body);
    addEventListener.call(request, 'readystatechange', finish, true);
    addEventListener.call(request.upload, 'load', () => bodies.delete(request), { once: true });
  });
}
