// `/proxyctl/client.js` and `proxyctl/client`. All of this is public.
import { readUrlInput } from '../protocol/url-input.js';
import { ProxyError } from './errors.js';
import { ProxyFrame } from './frame/proxy-frame.js';

export { ProxyError, ProxyFrame };
export { network } from './frame/connection.js';
export { openedByStranger } from './opener.js';
export type { Manifest } from '../protocol/manifest.js';
export type { DebugEvent, Download } from './engines/types.js';
export type { FrameDebugger } from './frame/debug.js';
export type { LoginRequest, SiteLogin } from './runtime/login-dialog.js';
export type { FrameChoices, FrameOptions, Notice } from './frame/proxy-frame.js';
export type {
  ProxyCtx,
  ProxyHandlers,
  ScramjetClient,
  ScramjetModule,
  Trap,
  TrapCtx,
} from './engines/scramjet/hook-types.js';

/** Sandstone's names. */
export const controller = { ProxyFrame, persist_storage_key: 'proxy_local_storage' };

/** What a visitor typed, as an http(s) URL or a search. In `search`, `%s` stands for the words. */
export function parseAddress(text: string, search: string): URL {
  const input = readUrlInput(text, search);
  if (input.kind !== 'refused') return input.url;
  throw new ProxyError({
    layer: 'address',
    code: 'bad-address',
    message: input.reason,
    fix: 'Type a web address, such as example.com, or words to search for.',
  });
}
