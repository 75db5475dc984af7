// Headers and cookies are byte strings: one character for each byte.

export function isomorphicDecode(bytes: Uint8Array): string {
  let text = '';
  for (let at = 0; at < bytes.length; at += 8192)
    text += Reflect.apply(String.fromCharCode, undefined, bytes.subarray(at, at + 8192));
  return text;
}

export function isomorphicEncode(text: string): Uint8Array<ArrayBuffer> {
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return bytes;
}

export function toUtf8Bytes(text: string): string {
  return isomorphicDecode(new TextEncoder().encode(text));
}

/** Undefined if the bytes are not UTF-8. */
export function fromUtf8Bytes(bytes: string): string | undefined {
  try {
    return new TextDecoder('utf-8', { fatal: true, ignoreBOM: true }).decode(isomorphicEncode(bytes));
  } catch {
    return undefined;
  }
}

/** Escapes each byte that is not ASCII, which the URL parser would otherwise encode as UTF-8 once more. */
export function percentEncodeBytes(bytes: string): string {
  return bytes.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);
}

export function percentDecodeBytes(text: string): string {
  return text.replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
}
