// The session engine's rewriter parses a text and never runs it, so it works in this process.
import { messageOf } from '../../errors.js';
import type { Rewritten, Source } from '../../protocol/rewrite-job.js';
import { Links, parseScript } from '../../server/sessions/rewrite/links.js';
import { rewritePage } from '../../server/sessions/rewrite/page.js';

export async function rewriteWithSession({ type, text, url: href }: Source, root: URL): Promise<Rewritten> {
  const url = new URL(href);
  // An outermost page, in a session that does not shuffle.
  const context = {
    ...{ id: '0'.repeat(32), basePath: root.pathname, origin: root.origin, crossOrigin: root.origin },
    ...{ dictionary: null, initiator: url.origin, ancestors: [] },
  };
  const links = new Links(context, url);

  async function rewrite(): Promise<string> {
    if (type === 'css') return links.inStyle(text);
    if (type !== 'html') return links.inScript(parseScript(text), '');
    const settings = { ...context, version: '0', cookies: null, referrer: '', storedAt: null };
    return rewritePage(Buffer.from(text), 'text/html; charset=utf-8', url, settings).body.toString();
  }

  const [began, errors] = [performance.now(), [] as string[]];
  const output = await rewrite().catch((error: unknown) => (errors.push(messageOf(error)), text));
  return { output, ms: performance.now() - began, errors };
}
