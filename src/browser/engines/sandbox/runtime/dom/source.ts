// Turns the bytes of a response into the text of a document.
import { escapeHtml } from '../../../../../protocol/html.js';
import { joinBytes } from '../../../../transports/bytes.js';
import type { PageStart } from '../../messages.js';
import { essenceOf, viewerFor } from '../../mime.js';
import { declaredEncoding, guessEncoding, metaEncoding } from '../../rewrite/encoding.js';
import { here } from '../context.js';
import { objectUrl } from '../blob-urls.js';
import { later } from '../natives.js';
import { eachChunk, receiveBody, type Incoming } from '../net/request.js';
import { openParser, type Parser } from './parser.js';
import { scheduleRefresh } from './refresh.js';

/** A `<meta charset>` stands in the first 1024 bytes. A response that pauses before that is not waited for. */
const SNIFF = { bytes: 1024, ms: 200 };
/** A document whose response stays open and silent is taken as whole. What comes later is still added. */
const SILENCE_MS = 8000;

async function streamText(
  body: Incoming['body'],
  contentType: string,
  parser: Parser,
  isHtml: boolean,
): Promise<void> {
  let start: Uint8Array[] = [];
  let decoder: TextDecoder | undefined;
  let timer = later(() => parser.stalled(), SILENCE_MS);
  const write = (bytes?: Uint8Array): void => {
    const text = decoder!.decode(bytes, { stream: Boolean(bytes) });
    parser.feed(isHtml ? text : escapeHtml(text));
  };
  const begin = (): void => {
    if (decoder) return;
    const bytes = joinBytes(start);
    start = [];
    here.encoding =
      declaredEncoding(bytes, contentType) ??
      (isHtml ? metaEncoding(bytes) : undefined) ??
      guessEncoding(bytes);
    decoder = new TextDecoder(here.encoding);
    write(bytes);
  };
  const take = (bytes: Uint8Array): void => {
    clearTimeout(timer);
    timer = later(() => parser.stalled(), SILENCE_MS);
    if (decoder) return write(bytes);
    if (start.push(bytes) === 1) later(begin, SNIFF.ms);
    if (start.reduce((sum, { length }) => sum + length, 0) >= SNIFF.bytes) begin();
  };
  // A browser shows as much as came before the connection broke.
  await eachChunk(body, take).catch(() => {});
  clearTimeout(timer);
  begin();
  write();
}

export async function loadDocument({ contentType, refresh }: PageStart): Promise<void> {
  const body = receiveBody(0);
  const viewer = viewerFor(essenceOf(contentType));
  const parser = openParser();
  if (viewer === 'text')
    parser.feed(
      '<!doctype html><meta name="color-scheme" content="light dark"><pre style="white-space: pre-wrap; overflow-wrap: break-word">\n',
    );
  if (viewer === 'html' || viewer === 'text') await streamText(body, contentType, parser, viewer === 'html');
  else {
    const blob = await new Response(body, { headers: { 'content-type': contentType } })
      .blob()
      .catch(() => new Blob());
    parser.feed(`<!doctype html><body style="margin: 0; height: 100vh; display: grid; place-items: center; background: #111">
      <${viewer} controls style="max-width: 100vw; max-height: 100vh" src="${objectUrl(blob)}">`);
  }
  parser.end();
  if (refresh) scheduleRefresh(refresh);
}
