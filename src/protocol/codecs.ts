/** Writes a URL into one piece of a path, and reads it back. */
export interface Codec {
  encode(url: string): string;
  decode(encoded: string): string;
}

/** The bare transformations. Each function stands alone, since the engines pass them around as source text. */
const TRANSFORMS = {
  url: {
    encode: (url: string): string => encodeURIComponent(url),
    decode: (text: string): string => decodeURIComponent(text),
  },
  base64: {
    encode: (url: string): string =>
      btoa(encodeURIComponent(url)).replaceAll('+', '-').replaceAll('/', '_').replaceAll('=', ''),
    decode: (text: string): string =>
      decodeURIComponent(atob(decodeURIComponent(text).replaceAll('-', '+').replaceAll('_', '/'))),
  },
  xor: {
    encode: (url: string): string =>
      encodeURIComponent(
        url.replace(/[^]/g, (c, at) => (at % 2 ? String.fromCharCode(c.charCodeAt(0) ^ 2) : c)),
      ),
    decode: (text: string): string =>
      decodeURIComponent(text).replace(/[^]/g, (c, at) =>
        at % 2 ? String.fromCharCode(c.charCodeAt(0) ^ 2) : c,
      ),
  },
  // Escapes only what a browser or an engine would take for its own: the query, the fragment and the escapes.
  plain: {
    encode: (url: string): string => encodeURIComponent(url).replaceAll('%3A', ':').replaceAll('%2F', '/'),
    decode: (text: string): string => decodeURIComponent(text),
  },
} satisfies Record<string, Codec>;

export type CodecName = keyof typeof TRANSFORMS;
export const CODEC_NAMES = Object.keys(TRANSFORMS) as CodecName[];

/**
 * Lets a codec read what a browser adds behind its output: a GET form's query, which takes the place of
 * the URL's own, and a fragment. This function stands alone too.
 */
export function withBrowserSuffix(codec: Codec): Codec {
  return {
    encode: (url) => (url ? codec.encode(String(url)) : url),
    decode(encoded) {
      if (!encoded) return encoded;
      const parts = /^([^?#]*)(\?[^#]*)?(#[^]*)?$/;
      const [, body = '', query, fragment] = parts.exec(encoded) ?? [];
      const [, path, ownQuery, ownFragment] = parts.exec(codec.decode(body)) ?? [];
      return `${path}${query ?? ownQuery ?? ''}${fragment ?? ownFragment ?? ''}`;
    },
  };
}

export function builtInCodec(name: CodecName): Codec {
  return withBrowserSuffix(TRANSFORMS[name]);
}

/** A JavaScript expression whose value is the built-in codec. */
export function builtInCodecSource(name: CodecName): string {
  const { encode, decode } = TRANSFORMS[name];
  return `(${withBrowserSuffix})({ encode: ${encode}, decode: ${decode} })`;
}

/** URLs on which codecs are known to fail. */
export const HARD_URLS: readonly string[] = [
  'https://example.com/',
  'https://example.com/a?b=c&d=e%20f+g#h',
  'https://例え.テスト/パス/ü?キー=値😀',
  'https://example.com/100%?q=50%25&r=%',
  'https://example.com/?next=https%3A%2F%2Fexample.org%2F%3Fa%3D%2541',
  `https://example.com/${'long/'.repeat(400)}?q=${'~'.repeat(500)}`,
];
