// The session engine's rewriter parses a text and never runs it, so it works in this process.
import { messageOf } from '../../errors.js';
import type { Rewritten, Source } from '../../protocol/rewrite-job.js';
import { fillTemplate, rewriteScript } from '../../protocol/session-script.js';
import { Links } from '../../server/sessions/rewrite/links.js';
import { rewritePage } from '../../server/sessions/rewrite/page.js';
import type { Visit } from '../../server/sessions/visit.js';

export async function rewriteWithSession({ type, text, url }: Source, root: URL): Promise<Rewritten> {
  const place = {
    id: '0'.repeat(32),
    basePath: root.pathname,
    origin: root.origin,
    crossOrigin: root.origin,
  };
  // The parts of a visit that links are made from, in a session that does not shuffle.
  const visit = { ...place, url: new URL(url), flags: '', session: { dictionary: null } } as Visit;
  const links = new Links(visit, visit.url);

  async function rewrite(): Promise<string> {
    if (type === 'css') return links.inStyle(text);
    if (type !== 'html') return fillTemplate(rewriteScript(text), { ...links.forScript(), prelude: '' });
    const settings = { ...place, dictionary: null, cookie: '', storedAt: null };
    return (
      await rewritePage(visit, Buffer.from(text), 'text/html; charset=utf-8', settings)
    ).body.toString();
  }

  const [began, errors] = [performance.now(), [] as string[]];
  const output = await rewrite().catch((error: unknown) => (errors.push(messageOf(error)), text));
  return { output, ms: performance.now() - began, errors };
}
