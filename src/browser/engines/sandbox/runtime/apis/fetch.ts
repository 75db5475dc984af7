import { hasBody, toHeaders } from '../../../../transports/headers.js';
import { resolve } from '../context.js';
import { hookConstructor, hookMethod, override } from '../../../../runtime/hook.js';
import { nativeFetch } from '../natives.js';
import { checkIntegrity } from '../net/integrity.js';
import { request, type Outgoing } from '../net/request.js';

const absolute = (input: unknown): RequestInfo =>
  input instanceof Request ? input : (resolve(input, undefined, 'utf-8')?.href ?? `${input}`);

/** The browser would resolve a referrer against the frame's real URL. */
const withReferrer = (init?: RequestInit): RequestInit | undefined =>
  init?.referrer && !URL.canParse(init.referrer) ? { ...init, referrer: resolve(init.referrer)?.href } : init;

const signals = new WeakMap<object, AbortSignal>();

/**
 * Bodies that are plain text leave in this task, as a page that is unloading has no other. `more` is for what a
 * `Request` refuses, such as a URL with a login.
 */
export async function proxiedFetch(
  input: unknown,
  init?: RequestInit,
  more?: Partial<Outgoing>,
): Promise<Response> {
  const asked = new Request(absolute(input), withReferrer(init));
  if (!asked.url.startsWith('http')) return nativeFetch(asked);
  const { url, method, mode, credentials, redirect, keepalive = false, signal, integrity } = asked;
  const headers = [...asked.headers];
  let sent: ArrayBuffer | null = null;
  if (typeof init?.body === 'string') sent = new TextEncoder().encode(init.body).buffer;
  else if (method !== 'GET' && method !== 'HEAD') sent = await asked.arrayBuffer();
  const outgoing = { url, method, headers, body: sent, mode, credentials, redirect, keepalive } as Outgoing;
  const referrerPolicy = asked.referrer === '' ? 'no-referrer' : asked.referrerPolicy;
  const referrer = init?.referrer ? resolve(init.referrer)?.href : undefined;
  const { head, body } = await request({ ...outgoing, referrer, referrerPolicy, ...more }, signal);
  const { status, statusText } = head;
  const response = new Response(status && hasBody(method, status) ? body : null, {
    status: status >= 200 && status < 600 ? status : 500,
    headers: toHeaders(Object.fromEntries(head.headers)),
  });
  signals.set(response, signal);
  if (integrity) checkIntegrity(new Uint8Array(await response.clone().arrayBuffer()), integrity);
  return override(response, {
    url: head.url,
    redirected: head.redirected,
    type: head.kind,
    status,
    statusText,
  });
}

export function installFetch(): void {
  hookMethod(globalThis, 'fetch', (_, [input, init]) => proxiedFetch(input, init));
  hookConstructor(globalThis, 'Request', ([input, init], native) =>
    native(absolute(input), withReferrer(init)),
  );
  hookMethod(Response, 'redirect', (_, [url, ...rest], native) => native(absolute(url), ...rest));
  hookMethod(Response.prototype, 'clone', (response, _, native) =>
    Object.defineProperties(native(), Object.getOwnPropertyDescriptors(response)),
  );
  // Chromium turns any error of a script's stream into a TypeError, also that of an abort.
  for (const name of ['arrayBuffer', 'blob', 'bytes', 'formData', 'json', 'text']) {
    hookMethod(Response.prototype, name, (response, _, native) =>
      (native() as Promise<unknown>).catch((error: unknown) => {
        signals.get(response)?.throwIfAborted();
        throw error;
      }),
    );
  }
  // These insist on a response that the browser fetched.
  for (const name of ['compile', 'instantiate'] as const) {
    hookMethod(WebAssembly, `${name}Streaming`, async (_, [source, ...rest]) =>
      Reflect.apply(WebAssembly[name], WebAssembly, [await (await source).arrayBuffer(), ...rest]),
    );
  }
  hookMethod(Object.getPrototypeOf(navigator), 'sendBeacon', (_, [url, body]) => {
    const mode = body instanceof Blob && body.type ? 'cors' : 'no-cors';
    proxiedFetch(url, { method: 'POST', body, mode, credentials: 'include', keepalive: true }).catch(
      () => {},
    );
    return true;
  });
}
