// A page's links and forms are in the page's own encoding. Browsers expose no encoder but for UTF-8, so these
// turn the decoder around.
import { percentEncodeBytes, toUtf8Bytes } from './bytes.js';

const tables = new Map<string, Map<string, string>>();

/** ISO-2022-JP has states, which a table cannot hold. */
const takesUtf8 = (encoding: string): boolean => /^(utf-|iso-2022|replacement|$)/i.test(encoding);

/** The encoding that `encode` really writes, for one that is asked for. */
export const outputEncoding = (encoding: string): string => (takesUtf8(encoding) ? 'utf-8' : encoding);

function tableOf(encoding: string): Map<string, string> {
  let table = tables.get(encoding);
  if (table) return table;
  tables.set(encoding, (table = new Map()));
  const decoder = new TextDecoder(encoding);
  const learn = (...bytes: number[]): boolean => {
    const char = decoder.decode(Uint8Array.from(bytes), { stream: true }) + decoder.decode();
    const isOne = [...char].length === 1 && char !== '\ufffd';
    if (isOne && !table.has(char)) table.set(char, String.fromCharCode(...bytes));
    return isOne;
  };
  const isMultiByte = /^(gb|big5|euc|shift)/.test(decoder.encoding);
  for (let lead = 0x80; lead < 256; lead++) {
    // The standard's encoders pass over these second spellings.
    const isSkipped =
      decoder.encoding === 'big5'
        ? lead < 0xa1
        : decoder.encoding === 'shift_jis' && lead >= 0xed && lead <= 0xef;
    if (!learn(lead) && isMultiByte && !isSkipped)
      for (let trail = 0x40; trail < 0xff; trail++) learn(lead, trail);
  }
  return table;
}

/** A byte string. What the encoding lacks becomes `&#…;`, passed through `escape`. */
export function encode(text: string, encoding: string, escape: (entity: string) => string = String): string {
  if (takesUtf8(encoding)) return toUtf8Bytes(text);
  return text.replace(
    /[^\0-\x7f]/gu,
    (char) => tableOf(encoding).get(char) ?? escape(`&#${char.codePointAt(0)};`),
  );
}

/** A URL as a page wrote it, with its query escaped as that page's encoding has it. The rest stays as it is. */
export function encodeQuery(url: string, encoding: string | undefined): string {
  if (!encoding || takesUtf8(encoding) || /^\s*(?!https?:)[a-z][\w+.-]*:/i.test(url)) return url;
  return url.replace(
    /^([^?#]*\?)([^#]*)/,
    (_, before: string, query: string) =>
      before + percentEncodeBytes(encode(query, encoding, encodeURIComponent)),
  );
}
