// Rewrites a document as it streams, and puts the runtime at its start.
import { escapeHtml } from '../../../../protocol/html.js';
import { isomorphicEncode } from '../../../../web/bytes.js';
import { declaredEncoding, htmlEncoding } from '../../../../web/charset.js';
import { encode } from '../../../../web/encode.js';
import { contentTypeOf, essenceOf, isHtml } from '../../../../web/mime.js';
import { peek, streamFrom } from '../../../network/bodies.js';
import type { Surroundings } from '../elements.js';
import type { Delivery, PageConfig } from '../messages.js';
import { toSite } from '../urls.js';
import type { Broker } from './brokers.js';
import { loadRewriters, PAGE_SCRIPT } from './scope.js';
import { expectIntegrity } from './scripts.js';

function runtimeTag(config: PageConfig, isSvg: boolean): string {
  const json = JSON.stringify(config).replace(
    /[^ -~]/g,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
  return `<script ${isSvg ? 'href' : 'src'}="${PAGE_SCRIPT}" charset="utf-8" data-config="${escapeHtml(json)}"></script>`;
}

/** Gives the document's encoding. It keeps that encoding, since its links and forms depend on it. */
export async function rewriteDocument(delivery: Delivery, { channel }: Broker): Promise<string | undefined> {
  const { headers, config: site } = delivery;
  const type = contentTypeOf(headers);
  const essence = essenceOf(type);
  const isSvg = essence === 'image/svg+xml';
  if (!site || !(isHtml(essence) || isSvg)) return undefined;
  const source = { body: streamFrom(delivery.body) };
  let start = await peek(source, 3);
  if (!declaredEncoding(start, type)) start = await peek(source, 1024);
  const encoding = htmlEncoding(start, type);
  const isUtf8 = /^(utf-|iso-2022)/.test(encoding);

  const { adoptedHtml, dataScript, htmlStream, script } = await loadRewriters();
  const url = toSite(site, delivery.url);
  const around: Surroundings = {
    site,
    base: () => url,
    script: (code, module = false) => script(site, code, '', module),
    local: (data, module) => dataScript(site, data, module),
    srcdoc: (markup) => adoptedHtml(around, markup),
    integrity: expectIntegrity,
  };
  const rewriter = htmlStream(around, { inject: runtimeTag(site, isSvg), xml: essence !== 'text/html' });
  const [decoder, encoder] = [new TextDecoder(encoding), new TextEncoder()];
  let ms = 0;
  function pass(sink: TransformStreamDefaultController<Uint8Array>, rewrite: () => string): void {
    const began = performance.now();
    const text = rewrite();
    if (text) sink.enqueue(isUtf8 ? encoder.encode(text) : isomorphicEncode(encode(text, encoding)));
    ms += performance.now() - began;
  }
  delivery.body = source.body!.pipeThrough(
    new TransformStream({
      transform: (chunk, sink) => pass(sink, () => rewriter.write(decoder.decode(chunk, { stream: true }))),
      flush(sink) {
        pass(sink, () => rewriter.end(decoder.decode()));
        channel.tell('debug', { type: 'rewrite', kind: 'html', url, ms });
      },
    }),
  );
  headers['content-type'] = `${essence};charset=${isUtf8 ? 'utf-8' : encoding}`;
  return encoding;
}
