// Turns the bytes of a response into the text of a document.
import { declaredEncoding, guessEncoding, htmlEncoding } from '../../../../../web/charset.js';
import { escapeHtml } from '../../../../../protocol/html.js';
import { joinBytes } from '../../../../transports/bytes.js';
import type { PageStart } from '../../messages.js';
import { essenceOf, viewerFor } from '../../../../../web/mime.js';
import { here, send } from '../context.js';
import { objectUrl } from '../blob-urls.js';
import { later } from '../natives.js';
import { eachChunk, readAll, receiveBody, type Incoming } from '../net/request.js';
import { fetchNeeded, onRestart } from '../net/synchronous.js';
import { loaded } from './lifecycle.js';
import { openParser, type Parser } from './parser.js';
import { scheduleRefresh } from './refresh.js';

/** A `<meta charset>` stands in the first 1024 bytes. A response that pauses before that is not waited for. */
const SNIFF = { bytes: 1024, ms: 200 };
/** A document whose response stays open and silent is taken as whole. What comes later is still added. */
const SILENCE_MS = 8000;

async function streamText(
  body: Incoming['body'],
  { contentType, parentEncoding }: PageStart,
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
    here.encoding = isHtml
      ? htmlEncoding(bytes, contentType, parentEncoding)
      : (declaredEncoding(bytes, contentType) ?? guessEncoding(bytes));
    send({ type: 'encoding', encoding: here.encoding });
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

/** Keeps the bytes while the page loads, since it may have to be run again. */
function restartable(body: Incoming['body']): Incoming['body'] {
  const [own, copy] = body.tee();
  onRestart(async (needed) => send({ type: 'restart', needed, content: new Blob([await readAll(copy)]) }));
  void loaded.then(() => {
    onRestart(undefined);
    if (!here.isStopped) copy.cancel().catch(() => {});
  });
  return own;
}

export async function loadDocument(start: PageStart): Promise<void> {
  const { contentType, refresh, needed } = start;
  const body = receiveBody(0);
  const viewer = viewerFor(essenceOf(contentType)) ?? 'text';
  if (needed) await fetchNeeded(needed);
  const parser = openParser();
  if (viewer === 'text')
    parser.feed(
      '<!doctype html><meta name="color-scheme" content="light dark"><pre style="white-space: pre-wrap; overflow-wrap: break-word">\n',
    );
  if (viewer === 'html' || viewer === 'text')
    await streamText(restartable(body), start, parser, viewer === 'html');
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
