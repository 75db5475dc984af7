import { escapeHtml } from '../../../protocol/html.js';
import { CLIENT_PATH, clientUrl, type PageSettings } from '../../../protocol/session-page.js';
import { htmlEncoding } from '../../../web/charset.js';
import { encode } from '../../../web/encode.js';
import { HtmlRewriter } from '../../../web/rewrite/html.js';
import { ElementRewriter } from './elements.js';
import { outputMeter } from './job.js';
import { Links } from './links.js';

const PIECE_BYTES = 64 * 1024;

/** The page keeps its charset, in which the browser will send its forms. */
export function rewritePage(
  bytes: Uint8Array,
  contentType: string,
  url: URL,
  given: PageSettings,
  maxBytes?: number,
): { body: Buffer; charset: string } {
  const encoding = htmlEncoding(bytes, contentType, given.charset);
  const charset = /^(utf|iso-2022)/.test(encoding) ? undefined : encoding;
  const settings = { ...given, charset };
  const json = JSON.stringify(settings).replace(
    /[^ -~]/g,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
  const elements = new ElementRewriter(new Links(settings, url, outputMeter(maxBytes)));
  const rewriter = new HtmlRewriter({
    startTag: (tag) => elements.rewrite(tag),
    inject: `<script class="script-hammerhead-shadow-ui" charset="utf-8" src="${escapeHtml(clientUrl(settings, CLIENT_PATH))}" data-session="${escapeHtml(json)}"></script>`,
  });

  // In pieces, which leave the heap as soon as they are done.
  const output: Buffer[] = [];
  const count = outputMeter(maxBytes);
  const keep = (html: string): void => {
    output.push(charset ? Buffer.from(encode(html, charset), 'latin1') : Buffer.from(html));
    count(output.at(-1)!.length);
  };
  const decoder = new TextDecoder(encoding);
  for (let at = 0; at < bytes.length; at += PIECE_BYTES)
    keep(rewriter.write(decoder.decode(bytes.subarray(at, at + PIECE_BYTES), { stream: true })));
  keep(rewriter.end(decoder.decode()));
  return { body: Buffer.concat(output), charset: charset ?? 'utf-8' };
}
