import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import { Refusal, send, TEXT, type Route } from '../exchange.js';

const COMPRESSORS = new Map<string, (text: string) => Buffer>([
  ['gzip', gzipSync],
  ['deflate', deflateSync],
  ['br', brotliCompressSync],
]);

const page = (head: string, text: string): string =>
  `<!doctype html>${head}<p id="text">${text}</p><script src="/frames/act.js"></script>`;
const bytes = (text: string): Buffer => Buffer.from(text, 'latin1');

/** Each names its encoding in another way. The first three say "café €", and the others "日本語". */
const CHARSETS = new Map<string, [type: string, body: Buffer]>([
  ['header', ['text/html; charset=windows-1252', bytes(page('', 'caf\xe9 \x80'))]],
  ['script', ['text/javascript; charset=windows-1252', bytes('window.legacyText = "caf\xe9 \x80";')]],
  ['style', ['text/css', bytes('@charset "windows-1252"; #legacy::after { content: "caf\xe9 \x80" }')]],
  ['meta', ['text/html', bytes(page('<meta charset="shift_jis">', '\x93\xfa\x96\x7b\x8c\xea'))]],
  ['bom', ['text/html', Buffer.from(`\ufeff${page('', '日本語')}`, 'utf16le')]],
]);

function pick<T>(choices: Map<string, T>, name: string): T {
  const choice = choices.get(name);
  if (choice) return choice;
  throw new Refusal(404, `This path ends in one of: ${[...choices.keys()].join(', ')}.`);
}

export const encodingRoutes: Record<string, Route> = {
  /** Like any server, it compresses only in a way that the client offered. */
  compressed({ url, request, response }) {
    const coding = url.pathname.split('/')[2] ?? '';
    const compress = pick(COMPRESSORS, coding);
    const text = 'squeeze me '.repeat(200);
    const offered = String(request.headers['accept-encoding']).includes(coding);
    if (offered) response.setHeader('content-encoding', coding);
    send(response, TEXT, offered ? compress(text) : text);
  },

  charset: ({ url, response }) => send(response, ...pick(CHARSETS, url.pathname.split('/')[2] ?? '')),
};
