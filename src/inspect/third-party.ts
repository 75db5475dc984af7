// A server that is not ours, as doctor's crawler reads it.

import { layoutOf } from '../diagnose/gather/layout.js';
import { Crawler } from '../diagnose/gather/site.js';
import type { WorkerEngineName } from '../protocol/worker.js';
import { ask, clientFor } from './ask.js';
import { described, relayUrl, type Access, type Server } from './server.js';

export async function readThirdParty(
  url: URL,
  access: Access,
): Promise<Pick<Server, 'root' | 'manifest' | 'site' | 'wisp' | 'bare'>> {
  const http = clientFor(url, access);
  try {
    const page = await http.get(url);
    const crawler = new Crawler(http, page.ok ? page.url : url.href);
    // A server may be relays alone, with no page. They are then sought in their usual places.
    const site = page.ok ? await crawler.crawl(page) : crawler.site;
    if (site.ours) return described(new URL(site.ours.root), site.ours.manifest);
    const root = new URL(site.url);
    const { wisp, bare } = layoutOf(site).relays;
    return {
      root,
      site,
      wisp: relayUrl('wisp', wisp?.urls[0], root),
      bare: relayUrl('bare', bare?.urls[0], root),
    };
  } finally {
    await http.close();
  }
}

/** Ultraviolet's names for its codecs, and ours for the same. */
const STOCK_NAMES: Record<string, string> = {
  xor: 'xor',
  plain: 'url',
  base64: 'stock base64',
  none: 'none',
};

/** As far as the config's text tells. Scramjet's is taken to be its default. */
export async function stockCodecName(server: Server, engine: WorkerEngineName): Promise<string> {
  const config = engine === 'ultraviolet' && server.site?.engines.ultraviolet?.files.config;
  if (!config) return 'url';
  const { body } = await ask(server, new URL(config));
  const [, name = ''] = /encodeUrl["']?\s*:\s*Ultraviolet\.codec\.(xor|plain|base64|none)\./.exec(body) ?? [];
  return STOCK_NAMES[name] ?? (/encodeUrl/.test(body) ? 'custom' : 'url');
}
