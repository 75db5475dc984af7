// The client's own requests, which go to a URL as it stands.
export const nativeFetch = fetch.bind(globalThis);

const { XMLHttpRequest: NativeXhr } = globalThis;
const { open, send } = NativeXhr.prototype;

/** Blocks. */
export function requestNow(method: string, url: string, body?: string): XMLHttpRequest {
  const request = new NativeXhr();
  open.call(request, method, url, false);
  send.call(request, body);
  return request;
}
